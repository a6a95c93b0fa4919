"""The entry `attractors`: what a map settles to, and from which starts."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from spatialeco.model import Model
from spatialeco.model.terms import DISPERSAL, EDGES, LANDSCAPE, Coverage
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import AttractorOptions
from spatialeco.spec.theory.scan import changed
from spatialeco.theory.attractors.census import MOST_ATTRACTORS, UNSETTLED, Census, Orbit
from spatialeco.theory.attractors.findings import Attractor, AttractorCase, Attractors, Ending
from spatialeco.theory.attractors.loops import DIVERGED, NEGATIVE, Floats
from spatialeco.theory.attractors.starts import start_grid, start_ranges, state_of
from spatialeco.theory.attractors.system import System
from spatialeco.theory.entry import entry

_LISTED = 32  # the longest cycle whose points go into the summary
_DRAWN = 10_000  # states kept for figures
_HIDDEN = 1000  # generations in which to look for a negative census


def _correlation(orbit: Orbit) -> float | None:
    """The mean over species and pairs of patches, of those that fluctuate."""
    found: list[float] = []
    for series in np.moveaxis(orbit.system.by_patch(orbit.scaled), 0, -1):
        series = series[np.ptp(series, axis=1) > 1e-6]
        if len(series) > 1:
            found += np.corrcoef(series)[np.triu_indices(len(series), 1)].tolist()
    return float(np.mean(found)) if found else None


def _attractor(orbit: Orbit, share: float) -> Attractor:
    system, states = orbit.system, orbit.states
    one_patch = "there is only one patch" if system.patches == 1 else None
    optional: dict[str, tuple[Any, str]] = {
        "period": (orbit.period, "the orbit does not repeat"),
        "synchrony": (orbit.synchrony, str(one_patch)),
        "correlation": (_correlation(orbit), one_patch or "no two patches fluctuate"),
        "transverse_exponent": (
            orbit.transverse and orbit.transverse.exponents[0],
            one_patch or "the patches are not in phase",
        ),
        "points": (
            system.by_species(states) if len(states) <= _LISTED else None,
            f"it is no cycle of up to {_LISTED} points",
        ),
    }
    assert orbit.kind
    return Attractor(
        type=orbit.kind,
        share=share,
        stable=orbit.stable,
        lyapunov=orbit.spectrum.exponents,
        standard_error=orbit.spectrum.error,
        mean=system.by_species(states.mean(axis=0)),
        min=system.by_species(states.min(axis=0)),
        max=system.by_species(states.max(axis=0)),
        states=states[-_DRAWN:],
        **{key: value for key, (value, _) in optional.items()},
        undefined={key: why for key, (value, why) in optional.items() if value is None},
    )


def _negative_census(system: System, start: Floats, generation: int) -> int | None:
    """When a census first shows it. Immigrants may hide a negative density for a while."""
    unchecked = copy.copy(system)
    unchecked.signed = True
    state = unchecked.follow(start[None], generation, 1)[0][0]
    for later in range(generation, generation + _HIDDEN):
        if (state < 0).any():
            return later
        state = unchecked.follow(state, 1, 1)[0][0]
    return None


def _first_ending(system: System, census: Census, starts: Floats) -> Ending | None:
    if not len(ended := np.flatnonzero(census.ended[:, 0])):
        return None
    first = ended[census.ended[ended, 1].argmin()]
    cause, generation, variable = census.ended[first].tolist()
    species, patch = divmod(variable, system.patches)
    shown = _negative_census(system, starts[first], generation) if cause == NEGATIVE else None
    return Ending(
        cause="negative" if cause == NEGATIVE else "diverged",
        generation=generation,
        negative_census=shown,
        species=system.species[species],
        patch=int(system.cells[patch]),
        start=system.by_species(starts[first]),
        undefined={} if shown else {"negative_census": "no census soon after is negative"},
    )


def census_warnings(census: Census) -> list[str]:
    def some(label: int) -> str:
        return f"{np.sum(census.basin == label):,} of {len(census.basin):,} starts"

    found = []
    if census.share(-NEGATIVE):
        found.append(
            f"{some(-NEGATIVE)} lead to a negative density, and were followed no further "
            "(if the variables are not densities, set negative: allow)"
        )
    if census.share(-DIVERGED):
        found.append(f"{some(-DIVERGED)} lead to an infinite or undefined value")
    if census.share(UNSETTLED) and census.full:
        found.append(
            f"the search stopped at {MOST_ATTRACTORS} attractors, before {some(UNSETTLED)}"
        )
    elif census.share(UNSETTLED):
        found.append(
            f"{some(UNSETTLED)} have not settled, as happens near a bifurcation or under "
            "unbounded growth; a longer 'transient' or more 'steps' may help"
        )
    return found


def _case(spec: CmlSpec, options: AttractorOptions, changes: Mapping[str, float]) -> AttractorCase:
    system = System(changed(spec, changes), options.negative == "allow")
    ranges = start_ranges(system, options)
    if options.starts:
        starts = np.array([state_of(system, densities) for densities in options.starts])
    else:
        starts = start_grid(system, ranges, options.grid)
    census = Census(system, starts, ranges, options)
    ending, warnings = _first_ending(system, census, starts), census_warnings(census)
    if not all(orbit.stable for orbit in census.found):
        warnings.append(
            "some starts end on an unstable orbit, which 'count' leaves out: they hit it exactly, "
            "by rounding, or because a density below 1e-250 counts as 0"
        )
    return AttractorCase(
        changes={key: float(value) for key, value in changes.items()},
        count=sum(orbit.stable for orbit in census.found),
        found=[_attractor(orbit, census.share(k)) for k, orbit in enumerate(census.found)],
        negative=census.share(-NEGATIVE),
        diverged=census.share(-DIVERGED),
        unsettled=census.share(UNSETTLED),
        first_ending=ending,
        start_range=ranges,
        starts=starts,
        basin=census.basin.astype(np.int8),
        cells=system.cells,
        undefined={} if ending else {"first_ending": "no orbit turned negative or diverged"},
        warnings=tuple(warnings),
    )


@entry(Attractors, Coverage(DISPERSAL | EDGES | LANDSCAPE))
def attractors(model: Model[CmlSpec], options: AttractorOptions) -> Attractors:
    spec = model.spec
    base, *others = (_case(spec, options, changes) for changes in ({}, *options.compare))
    return Attractors(**dict(base), compare=others)
