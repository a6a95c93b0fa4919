"""The entry `attractors`: what a map settles to, and from which starts."""

import copy
from collections.abc import Iterator

import numpy as np

from spatialeco.model import Model
from spatialeco.numerics import Floats
from spatialeco.spec.kinds.cml import CmlSpec
from spatialeco.spec.theory.attractors import AttractorOptions
from spatialeco.spec.theory.scan import Changes
from spatialeco.theory.attractors.census import LOST, MOST_ATTRACTORS, UNSETTLED, Basins, LimitSet
from spatialeco.theory.attractors.findings import Attractor, AttractorCase, Attractors, Ending
from spatialeco.theory.attractors.loops import DIVERGED, NEGATIVE
from spatialeco.theory.attractors.system import AUTONOMOUS_MAPS, System
from spatialeco.theory.entry import entry

_LISTED = 32  # the longest cycle whose points go into the summary
_DRAWN = 10_000  # states kept for figures
_HIDDEN = 1000  # generations in which to look for a negative census


def _correlation(orbit: LimitSet) -> float | None:
    """The mean over species and pairs of patches, of those that fluctuate."""
    pairs: list[float] = []
    for series in np.moveaxis(orbit.system.by_patch(orbit.scaled), 0, -1):
        series = series[np.ptp(series, axis=1) > 1e-6]
        if len(series) > 1:
            pairs += np.corrcoef(series)[np.triu_indices(len(series), 1)].tolist()
    return float(np.mean(pairs)) if pairs else None


def _attractor(orbit: LimitSet, share: float) -> Attractor:
    system, states = orbit.system, orbit.states
    one_patch = "there is only one patch" if system.patches == 1 else ""
    reasons = {
        "period": "the orbit does not repeat",
        "synchrony": one_patch,
        "correlation": one_patch or "no two patches fluctuate",
        "transverse_exponent": one_patch or "the patches are not in phase",
        "points": f"it is no cycle of up to {_LISTED} points",
    }
    assert orbit.kind
    attractor = Attractor(
        type=orbit.kind,
        period=orbit.period,
        synchrony=orbit.synchrony,
        share=share,
        stable=orbit.stable,
        lyapunov=orbit.spectrum.exponents,
        standard_error=orbit.spectrum.error,
        mean=system.by_species(states.mean(axis=0)),
        min=system.by_species(states.min(axis=0)),
        max=system.by_species(states.max(axis=0)),
        states=states[-_DRAWN:],
        transverse_exponent=orbit.transverse,
        correlation=_correlation(orbit),
        points=system.by_species(states) if len(states) <= _LISTED else None,
    )
    undefined = {key: why for key, why in reasons.items() if dict(attractor)[key] is None}
    return attractor.model_copy(update={"undefined": undefined})


def _negative_census(system: System, start: Floats, generation: int) -> int | None:
    """When a census first shows it. Immigrants may hide a negative density for a while."""
    unchecked = copy.copy(system)
    unchecked.signed = True
    state = unchecked.follow(start[None], generation, 1).states[0]
    for later in range(generation, generation + _HIDDEN):
        if (state < 0).any():
            return later
        state = unchecked.follow(state, 1, 1).states[0]
    return None


def _first_ending(basins: Basins) -> Ending | None:
    if not len(ended := np.flatnonzero(basins.ended["cause"])):
        return None
    first = ended[basins.ended["generation"][ended].argmin()]
    cause, generation, variable = basins.ended[first].tolist()
    system, start = basins.system, basins.starts[first]
    species, patch = divmod(variable, system.patches)
    shown = _negative_census(system, start, generation) if cause == NEGATIVE else None
    return Ending(
        cause="negative" if cause == NEGATIVE else "diverged",
        generation=generation,
        negative_census=shown,
        species=system.species[species],
        patch=int(system.cells[patch]),
        start=system.by_species(start),
        undefined={} if shown else {"negative_census": "no census soon after is negative"},
    )


def _warnings(basins: Basins) -> Iterator[str]:
    def some(label: int) -> str:
        return f"{np.sum(basins.basin == label):,} of {len(basins.basin):,} starts"

    if basins.share(-NEGATIVE):
        yield (
            f"{some(-NEGATIVE)} lead to {LOST[-NEGATIVE]}, and were followed no further "
            "(if the variables are not densities, set negative: allow)"
        )
    if basins.share(-DIVERGED):
        yield f"{some(-DIVERGED)} lead to {LOST[-DIVERGED]}"
    if basins.share(UNSETTLED) and basins.full:
        yield f"the search stopped at {MOST_ATTRACTORS} attractors, before {some(UNSETTLED)}"
    elif basins.share(UNSETTLED):
        yield (
            f"{some(UNSETTLED)} have not settled, as happens near a bifurcation or under "
            "unbounded growth; a longer 'transient' or more 'steps' may help"
        )
    if basins.stable != basins.sets:
        yield (
            "some starts end on an unstable orbit, which 'count' leaves out: they hit it exactly, "
            "by rounding, or because a density below 1e-250 counts as 0"
        )


def _case(spec: CmlSpec, options: AttractorOptions, changes: Changes) -> AttractorCase:
    basins = Basins(spec, changes, options, options.starts)
    ending = _first_ending(basins)
    return AttractorCase(
        changes=dict(changes),
        count=len(basins.stable),
        found=[_attractor(orbit, basins.share(k)) for k, orbit in enumerate(basins.sets)],
        negative=basins.share(-NEGATIVE),
        diverged=basins.share(-DIVERGED),
        unsettled=basins.share(UNSETTLED),
        first_ending=ending,
        start_range=basins.ranges,
        starts=basins.starts,
        basin=basins.basin.astype(np.int8),
        cells=basins.system.cells,
        undefined={} if ending else {"first_ending": "no orbit turned negative or diverged"},
        warnings=tuple(_warnings(basins)),
    )


@entry(Attractors, AUTONOMOUS_MAPS)
def attractors(model: Model[CmlSpec], options: AttractorOptions) -> Attractors:
    """Every attractor that the starts reach, with its share of them and its Lyapunov exponents."""
    base, *others = (_case(model.spec, options, changes) for changes in ({}, *options.compare))
    return Attractors(**dict(base), compare=others)
