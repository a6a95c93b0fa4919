"""The entries `bifurcation_diagram` and `attractor_chart`: attractors as parameters vary.

Every value begins again from the whole grid of starts, so coexisting attractors all show.
"""

from collections import Counter
from itertools import groupby, product

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics.progress import in_turn
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import BifurcationOptions, ChartOptions
from spatialeco.theory.attractors.census import LOST, UNSETTLED, Basins, LimitSet
from spatialeco.theory.attractors.findings import (
    CLASSES,
    AttractorChart,
    BifurcationDiagram,
    Branches,
    Stretch,
)
from spatialeco.theory.attractors.system import AUTONOMOUS_MAPS
from spatialeco.theory.entry import entry

_DRAWN = 256  # states of each attractor


def _troubles(basins: Basins) -> list[str]:
    words = {label: f"lead to {what}" for label, what in LOST.items()}
    return [text for k, text in (words | {UNSETTLED: "do not settle"}).items() if basins.share(k)]


def _warnings(troubles: Counter[str], values: int) -> tuple[str, ...]:
    return tuple(f"at {n:,} of {values:,} values, some starts {k}" for k, n in troubles.items())


def _class(orbit: LimitSet) -> int:
    phase = "_in_phase" if orbit.synchrony in ("in_phase", None) else "_not_in_phase"
    return CLASSES.index(f"{orbit.kind}{phase if orbit.kind in ('cycle', 'chaos') else ''}")


def _name(orbit: LimitSet) -> str:
    """As in '2-cycle, out of phase'."""
    words = f"{orbit.period}-cycle" if orbit.kind == "cycle" else str(orbit.kind)
    if orbit.synchrony and orbit.kind != "fixed_point":
        words += f", {orbit.synchrony}"
    return words.replace("quasi_", "quasi-").replace("_", " ")


@entry(BifurcationDiagram, AUTONOMOUS_MAPS)
def bifurcation_diagram(model: Model[CmlSpec], options: BifurcationOptions) -> BifurcationDiagram:
    """The stable attractors, with their shares and exponents, at each value of a parameter."""
    troubles, names = Counter[str](), []
    rows: list[tuple[float, int, int, float]] = []
    exponents, states = [], []
    for value in in_turn(options.values().tolist()):
        basins = Basins(model.spec, {options.parameter: value}, options)
        troubles.update(_troubles(basins))
        names.append((value, sorted(set(map(_name, basins.stable)))))
        for label, orbit in enumerate(basins.stable):
            rows.append((value, _class(orbit), orbit.period or 0, basins.share(label)))
            exponents.append(orbit.spectrum.exponents)
            states.append(orbit.states[-_DRAWN:].copy())
    at, kind, period, share = np.array(rows).reshape(-1, 4).T
    lyapunov = np.array(exponents).reshape(-1, basins.system.size)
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
        states=np.concatenate([np.empty((0, basins.system.size)), *states]),
        cells=model.domain.sites,
        warnings=_warnings(troubles, options.points),
    )


def _commonest(basins: Basins) -> int:
    starts = Counter[int]({CLASSES.index("no_attractor"): 0})
    starts[CLASSES.index("unsettled")] = int(np.sum(basins.basin == UNSETTLED))
    for label, orbit in enumerate(basins.stable):
        starts[_class(orbit)] += int(np.sum(basins.basin == label))
    return max(starts, key=starts.__getitem__)


@entry(AttractorChart, AUTONOMOUS_MAPS)
def attractor_chart(model: Model[CmlSpec], options: ChartOptions) -> AttractorChart:
    """The class of attractor that most starts reach, at each pair of values."""
    troubles, x, y = Counter[str](), options.x.values(), options.y.values()
    kind, count = np.zeros((2, len(y), len(x)), dtype=np.int8)
    for i, j in in_turn(list(product(range(len(y)), range(len(x))))):
        basins = Basins(model.spec, {options.x.parameter: x[j], options.y.parameter: y[i]}, options)
        troubles.update(_troubles(basins))
        kind[i, j], count[i, j] = _commonest(basins), len(basins.stable)
    return AttractorChart(
        shares={label: float(np.mean(kind == index)) for index, label in enumerate(CLASSES)},
        coexistence=float(np.mean(count > 1)),
        x=x,
        y=y,
        kind=kind,
        count=count,
        warnings=_warnings(troubles, kind.size),
    )
