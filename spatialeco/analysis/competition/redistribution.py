"""A wave before and after dispersal, which carries individuals from its peaks into its troughs."""

from collections.abc import Iterator

import numpy as np

from spatialeco.analysis.competition import movement
from spatialeco.analysis.competition.residents import Residents
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.oscillations.waves import Wave
from spatialeco.analysis.study import Study
from spatialeco.domain import Grid, Side
from spatialeco.numerics import Undefined
from spatialeco.spec import Mistake
from spatialeco.spec.dispersal import NAMES, Dispersal
from spatialeco.spec.model import Population, Rules
from spatialeco.spec.space import Space
from spatialeco.theory.findings import Array, Findings


class Redistributed(Findings):
    """The wave after one way of moving, or before any."""

    label: str
    in_troughs: float  # the share of individuals where the density had been below its mean
    growth: float | None  # their average per capita: a rate in a pde, a multiplier in a cml
    x: Array
    density: Array  # along x, through the middle of the last frame


class Redistribution(Findings):
    """One species' wave, with an entry in `after` for each type or range."""

    before: Redistributed
    after: list[Redistributed]


def _diffused(grid: Grid, fields: Array, spread: float) -> Array:
    """The grid's own diffusion, solved exactly for `spread` = coefficient * duration."""
    if grid.edge or {*grid.sides(0), *grid.sides(1)} - {Side.PERIODIC, Side.REFLECTING}:
        raise Undefined("this needs periodic or reflecting sides, and no habitat")
    for index, axis in enumerate(grid.axes):
        line = np.moveaxis(fields, -1 - index, -1)
        if not axis.periodic:
            line = np.concatenate([line, line[..., ::-1]], axis=-1)
        decay = (2 * np.sin(np.pi * np.fft.rfftfreq(line.shape[-1])) / axis.spacing) ** 2
        line = np.fft.irfft(np.fft.rfft(line) * np.exp(-spread * decay), line.shape[-1])
        fields = np.moveaxis(line[..., : axis.count], -1, -1 - index)
    return fields


def _with_range(dispersal: Dispersal | None, reach: float, space: Space | None) -> Dispersal:
    if dispersal is None or dispersal.kernel not in set(NAMES) - {"global", "weights"}:
        raise Undefined("analysis.redistribution.ranges needs a first type with a range")
    try:
        keys = {"fraction": dispersal.fraction, "kernel": dispersal.kernel, "range": reach}
        changed = Dispersal.nested(keys, {})
        if space:
            changed.check_fits(space)
    except Mistake as mistake:
        raise Undefined(f"analysis.redistribution.ranges: {mistake.cause}") from None
    return changed


def _moved(
    study: Study, residents: Residents, first: Population[Rules], fields: Array
) -> Iterator[tuple[str, Array]]:
    """The fields after each way of moving, with its label."""
    spec, options = study.simulation, study.simulation.analysis.redistribution
    tried = options.ranges if options and options.ranges else ()
    types = [] if tried else [p for p in spec.model.populations if p.species == first.species]
    if spec.model.kind == "pde":
        period = study.each("waves", Wave)[first.species].period
        if not (duration := (options and options.duration) or (period or 0) / 10):
            raise Undefined("there is no period; set analysis.redistribution.duration")
        diffusions = [(p.name, movement.diffusion(study, p)) for p in types]
        for label, value in diffusions + [(f"diffusion {value:g}", value) for value in tried]:
            yield label, _diffused(study.grid, fields, value * duration)
        return
    kernels = [(p.name, movement.dispersal_of(study, p)) for p in types]
    own = movement.dispersal_of(study, first)
    kernels += [(f"range {reach:g}", _with_range(own, reach, spec.space)) for reach in tried]
    for label, dispersal in kernels:
        yield label, residents.dispersed(fields, dispersal)


def _redistribution(study: Study, residents: Residents, first: Population[Rules]) -> Redistribution:
    grid, fields = study.grid, residents.moving(first)
    if not (fields >= 0).all() or not fields.any():
        raise Undefined(f"'{first.species}' is absent or negative in the window")
    troughs = fields < residents.inside(fields).mean()
    try:
        if study.simulation.counted:
            raise Undefined("individuals have no formula for their growth")
        if residents.grows_first:
            residents = residents.next_generation()
        growth, why = residents.growth(first), "it is undefined in parts of the wave"
    except Undefined as cause:
        growth, why = np.full(fields.shape, np.nan), str(cause)

    def described(label: str, moved: Array) -> Redistributed:
        present = moved > 0
        if not present.any():
            raise Undefined("all who disperse are lost")
        average = float(np.average(growth[present], weights=moved[present]))
        return Redistributed(
            label=label,
            in_troughs=moved[troughs].sum() / moved.sum(),
            growth=average if np.isfinite(average) else None,
            undefined={} if np.isfinite(average) else {"growth": why},
            x=grid.axes[0].centres,
            density=moved[-1] if moved.ndim == 2 else moved[-1, grid.shape[0] // 2],
        )

    after = [described(*item) for item in _moved(study, residents, first, fields)]
    return Redistribution(before=described("before", fields), after=after)


def _chosen(study: Study) -> list[Population[Rules]]:
    """The first type of each species with types and a wave; or of all, if options are given."""
    spec, waves = study.simulation, study.each("waves", Wave)
    if not movement.disperses(study) or study.mixed or not waves:
        return []
    return [
        first
        for first in spec.model.residents
        if spec.analysis.redistribution
        or (len(spec.model.species[first.species]) > 1 and waves[first.species].wavenumber)
    ]


@measurement("redistribution", movement.MOVEMENT_IN_A_WAVE, lambda study: bool(_chosen(study)))
def measure_redistribution(study: Study) -> dict[str, Redistribution]:
    """For each chosen species."""
    residents = Residents(study)
    return {first.species: _redistribution(study, residents, first) for first in _chosen(study)}
