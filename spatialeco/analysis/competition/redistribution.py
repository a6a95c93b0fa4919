"""A wave before and after dispersal, which carries individuals from its peaks into its troughs."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from spatialeco.analysis.competition import movement
from spatialeco.analysis.competition.residents import Residents
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.errors import Mistake
from spatialeco.spec.model import Population
from spatialeco.theory.findings import Array, Findings


class Redistributed(Findings):
    label: str
    in_troughs: float  # the share of individuals where the density had been below its mean
    growth: float | None  # their average per capita: a rate in a pde, a multiplier in a cml
    x: Array
    density: Array  # along x, through the middle of the last frame


class Redistribution(Findings):
    before: Redistributed
    after: list[Redistributed]


def _diffused(spec: Any, fields: Array, spread: float) -> Array:
    """The grid's own diffusion, solved exactly for `spread` = coefficient * duration."""
    space = spec.space
    for axis, (count, spacing) in enumerate(zip(space.counts, space.spacing, strict=True)):
        if space.habitat or any(
            s not in ("periodic", "reflecting") for s in space.boundary.sides(axis)
        ):
            raise Undefined("this needs periodic or reflecting sides, and no habitat")
        line = np.moveaxis(fields, -1 - axis, -1)
        if not space.boundary.periodic(axis):
            line = np.concatenate([line, line[..., ::-1]], axis=-1)
        decay = (2 * np.sin(np.pi * np.fft.rfftfreq(line.shape[-1])) / spacing) ** 2
        line = np.fft.irfft(np.fft.rfft(line) * np.exp(-spread * decay), line.shape[-1])
        fields = np.moveaxis(line[..., :count], -1, -1 - axis)
    return fields


def _with_range(dispersal: Dispersal | None, reach: float) -> Dispersal:
    if dispersal is None or dispersal.kernel in ("global", "weights"):
        raise Undefined("analysis.redistribution.ranges needs a first type with a range")
    try:
        return Dispersal(fraction=dispersal.fraction, kernel=dispersal.kernel, range=reach)
    except ValueError as error:
        mistake = error.errors()[0].get("ctx", {}).get("error")  # type: ignore[attr-defined]
        cause = mistake.cause if isinstance(mistake, Mistake) else mistake
        raise Undefined(f"analysis.redistribution.ranges: {cause}") from None


def _moved(
    study: Study, residents: Residents, first: Population[Any], fields: Array
) -> Iterator[tuple[str, Array]]:
    """The fields after each way of moving, with its label."""
    spec, options = residents.spec, study.simulation.analysis.redistribution
    tried = options.ranges if options and options.ranges else ()
    types = [] if tried else [p for p in spec.model.populations if p.species == first.species]
    if spec.model.kind == "pde":
        period = study.measured["waves"][first.species].period
        if not (duration := (options and options.duration) or (period or 0) / 10):
            raise Undefined("there is no period; set analysis.redistribution.duration")
        diffusions = [(p.name, movement.diffusion(spec, p)) for p in types]
        for label, value in diffusions + [(f"diffusion {value:g}", value) for value in tried]:
            yield label, _diffused(spec, fields, value * duration)
        return
    kernels = [(p.name, spec.dispersal_of(p)) for p in types]
    kernels += [(f"range {d:g}", _with_range(spec.dispersal_of(first), d)) for d in tried]
    for label, dispersal in kernels:
        yield label, residents.dispersed(fields, dispersal) if dispersal else fields


def _redistribution(study: Study, residents: Residents, first: Population[Any]) -> Redistribution:
    spec, fields = residents.spec, residents.moving(first)
    if not (fields >= 0).all() or not fields.any():
        raise Undefined(f"'{first.species}' is absent or negative in the window")
    troughs = fields < residents.inside(fields).mean()
    try:
        if spec.counted:
            raise Undefined("individuals have no formula for their growth")
        if spec.discrete and not spec.model.disperses_first:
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
            x=spec.space.centres(0),
            density=moved[-1] if moved.ndim == 2 else moved[-1, spec.shape[0] // 2],
        )

    after = [described(*item) for item in _moved(study, residents, first, fields)]
    return Redistribution(before=described("before", fields), after=after)


@measurement("redistribution", Coverage(None))
def measure_redistribution(study: Study) -> dict[str, Redistribution] | None:
    """For each species with types and a wave; or for all, if the spec gives options."""
    spec, waves = study.simulation, study.measured.get("waves", {})
    if spec.model.kind not in movement.KINDS or movement.is_mixed(spec) or not waves:
        return None
    chosen = [
        first
        for first in spec.model.residents
        if spec.analysis.redistribution
        or (len(spec.model.species[first.species]) > 1 and waves[first.species].wavenumber)
    ]
    if not chosen:
        return None
    residents = Residents(study)
    return {first.species: _redistribution(study, residents, first) for first in chosen}
