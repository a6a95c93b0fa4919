"""The paper's lambda at each distance from spiral cores, where shallow troughs make it small."""

from pydantic import Field

from spatialeco.analysis.competition import movement
from spatialeco.analysis.measurement import FRAMES_ON_A_GRID, measurement
from spatialeco.analysis.oscillations.cores import Cores, Spirals, Zone
from spatialeco.analysis.oscillations.plane import arm_distance
from spatialeco.analysis.sources.savill_hogeweg.formulas import Cosine
from spatialeco.analysis.sources.savill_hogeweg.predictions import Kind, TypePair
from spatialeco.analysis.study import Study
from spatialeco.numerics import Undefined
from spatialeco.theory.findings import reasons_for


class PredictedZone(Zone):
    """With each later type's lambda, from the zone's own mean and amplitude."""

    predicted: dict[str, float | None] = Field(alias="lambda")


class ZonedCores(Cores):
    """With the zones around them."""

    lambda_kind: Kind
    core: PredictedZone | None
    arm: PredictedZone | None
    by_distance: list[PredictedZone]


def _with_lambda(zone: Zone, pairs: list[TypePair], wavenumber: float | None) -> PredictedZone:
    undefined = dict(zone.undefined)
    predicted: dict[str, float | None] = dict.fromkeys(zone.share)
    for pair in pairs:
        label, species = pair.later.name, pair.later.species
        with reasons_for(undefined, f"lambda.{label}"):
            if (amplitude := zone.amplitude[species]) is None:
                raise Undefined("nothing oscillates there")
            wave = Cosine(zone.mean[species], amplitude, wavenumber or pair.wavenumber)
            predicted[label] = pair.paper(wave)
    return PredictedZone(**dict(zone) | {"predicted": predicted, "undefined": undefined})


def _has_spirals(study: Study) -> bool:
    return movement.disperses(study) and arm_distance(study) is not None


# Cores are read off the frames. `TypePair` requires a coverage of its own for lambda.
@measurement(
    "cores", FRAMES_ON_A_GRID, lambda s: bool(s.simulation.analysis.cores) or _has_spirals(s)
)
def measure_cores(study: Study) -> ZonedCores:
    """For waves in 2D."""
    if not _has_spirals(study):
        raise Undefined("this needs a wave of the first species, in a 2D pde, cml or ibm")
    spirals, options = Spirals(study), study.simulation.analysis.cores
    pairs = [TypePair(study, later) for later in study.later_types]
    wavenumber = options.wavenumber if options else None
    cores = spirals.cores()
    rings = [_with_lambda(ring, pairs, wavenumber) for ring in spirals.rings()]
    undefined, arm = dict(cores.undefined), None
    if not rings:
        undefined["core"] = "no core stays in one cell for the length of the window"
    with reasons_for(undefined, "arm"):
        arm = _with_lambda(spirals.arm(), pairs, wavenumber)
    return ZonedCores(
        **dict(cores) | {"undefined": undefined},
        lambda_kind="multiplier" if study.simulation.discrete else "rate",
        core=rings[0] if rings else None,
        arm=arm,
        by_distance=rings,
    )
