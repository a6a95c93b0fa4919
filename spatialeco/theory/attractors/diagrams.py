"""The entries `bifurcation_diagram` and `attractor_chart`: attractors as parameters vary.

Every value begins again from the whole grid of starts, so coexisting attractors all show.
"""

from collections import Counter
from collections.abc import Mapping
from itertools import groupby, product

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import DISPERSAL, EDGES, LANDSCAPE, Coverage
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import BifurcationOptions, CensusOptions, ChartOptions
from spatialeco.spec.theory.scan import changed
from spatialeco.theory.attractors.census import UNSETTLED, Census, Orbit
from spatialeco.theory.attractors.findings import (
    CLASSES,
    AttractorChart,
    BifurcationDiagram,
    Branches,
    Stretch,
)
from spatialeco.theory.attractors.loops import DIVERGED, NEGATIVE
from spatialeco.theory.attractors.starts import start_grid, start_ranges
from spatialeco.theory.attractors.system import System
from spatialeco.theory.entry import entry

_DRAWN = 256  # states of each attractor
_TROUBLES = {
    -NEGATIVE: "lead to a negative density",
    -DIVERGED: "lead to an infinite or undefined value",
    UNSETTLED: "do not settle",
}


class _Survey:
    """Takes a census at each set of values, and counts the sets at which starts are lost."""

    def __init__(self, spec: CmlSpec, options: CensusOptions) -> None:
        self._spec, self._options = spec, options
        self._troubles: Counter[int] = Counter()
        self._count = 0

    def census(self, changes: Mapping[str, float]) -> tuple[System, Census]:
        options = self._options
        system = System(changed(self._spec, changes), options.negative == "allow")
        ranges = start_ranges(system, options)
        census = Census(system, start_grid(system, ranges, options.grid), ranges, options)
        self._troubles.update(label for label in _TROUBLES if census.share(label))
        self._count += 1
        return system, census

    def warnings(self) -> tuple[str, ...]:
        return tuple(
            f"at {count:,} of {self._count:,} values, some starts {_TROUBLES[label]}"
            for label, count in self._troubles.items()
        )


def _class(orbit: Orbit) -> str:
    if orbit.kind in ("cycle", "chaos"):
        return orbit.kind + (
            "_in_phase" if orbit.synchrony in ("in_phase", None) else "_not_in_phase"
        )
    return str(orbit.kind)


def _name(orbit: Orbit) -> str:
    """As in '2-cycle, out of phase'."""
    kind = f"{orbit.period}-cycle" if orbit.kind == "cycle" else str(orbit.kind)
    told = orbit.synchrony and orbit.kind != "fixed_point"
    return (
        (f"{kind}, {orbit.synchrony}" if told else kind)
        .replace("quasi_", "quasi-")
        .replace("_", " ")
    )


@entry(BifurcationDiagram, Coverage(DISPERSAL | EDGES | LANDSCAPE))
def bifurcation_diagram(model: Model[CmlSpec], options: BifurcationOptions) -> BifurcationDiagram:
    spec = model.spec
    survey, names = _Survey(spec, options), []
    rows: list[tuple[float, int, int, float]] = []
    exponents, states = [], []
    for value in options.values().tolist():
        system, census = survey.census({options.parameter: value})
        stable = [orbit for orbit in census.found if orbit.stable]
        names.append((value, sorted(set(map(_name, stable)))))
        for label, orbit in enumerate(stable):
            rows.append(
                (value, CLASSES.index(_class(orbit)), orbit.period or 0, census.share(label))
            )
            exponents.append(orbit.spectrum.exponents)
            states.append(orbit.states[-_DRAWN:].copy())
    at, kind, period, share = np.array(rows).reshape(-1, 4).T
    lyapunov = np.array(exponents).reshape(-1, system.size)
    runs = [list(run) for _, run in groupby(names, key=lambda item: item[1])]
    return BifurcationDiagram(
        parameter=options.parameter,
        stretches=[Stretch(range=[run[0][0], run[-1][0]], attractors=run[0][1]) for run in runs],
        branches=Branches(
            value=at,
            kind=kind.astype(int),
            period=period.astype(int),
            share=share,
            largest_exponent=lyapunov[:, 0],
            lyapunov=lyapunov,
        ),
        row=np.repeat(np.arange(len(states)), np.array([len(s) for s in states], dtype=int)),
        states=np.concatenate([np.empty((0, system.size)), *states]),
        cells=system.cells,
        warnings=survey.warnings(),
    )


def _commonest(census: Census) -> str:
    shares = {"no_attractor": 0.0, "unsettled": census.share(UNSETTLED)}
    for label, orbit in enumerate(census.found):
        if orbit.stable:
            shares[_class(orbit)] = shares.get(_class(orbit), 0) + census.share(label)
    return max(shares, key=shares.__getitem__)


@entry(AttractorChart, Coverage(DISPERSAL | EDGES | LANDSCAPE))
def attractor_chart(model: Model[CmlSpec], options: ChartOptions) -> AttractorChart:
    spec = model.spec
    survey, x, y = _Survey(spec, options), options.x.values(), options.y.values()
    kind, count = np.zeros((2, len(y), len(x)), dtype=np.int8)
    for i, j in product(range(len(y)), range(len(x))):
        _, census = survey.census({options.x.parameter: x[j], options.y.parameter: y[i]})
        kind[i, j] = CLASSES.index(_commonest(census))
        count[i, j] = sum(orbit.stable for orbit in census.found)
    return AttractorChart(
        shares={label: float(np.mean(kind == index)) for index, label in enumerate(CLASSES)},
        coexistence=float(np.mean(count > 1)),
        x=x,
        y=y,
        kind=kind,
        count=count,
        warnings=survey.warnings(),
    )
