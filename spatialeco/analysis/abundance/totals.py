"""Each population's total, and its mean over the habitat.

The recorded means are over all cells. Those outside the habitat hold nobody, so both of these are
fixed multiples of them.
"""

from spatialeco.analysis.abundance.means import Mean
from spatialeco.analysis.measurement import FRAMES_ALONE, measurement
from spatialeco.analysis.study import Study


class Total(Mean):
    """One population's amount in the whole space: a count, or the integral of its density."""

    start: float


def has_mask(study: Study) -> bool:
    """Whether the space has a habitat, so that a mean over all cells says little."""
    return study.model.domain.habitat is not None


def total_factor(study: Study) -> float:
    """What turns a recorded mean into a total. Individuals are counted by cell, not by area."""
    domain = study.model.domain
    return domain.cells * (1.0 if study.simulation.counted else domain.cell_size)


def habitat_factor(study: Study) -> float:
    """What turns a recorded mean into the mean over the habitat."""
    domain = study.model.domain
    return 1.0 if domain.habitat is None else domain.cells / int(domain.habitat.sum())


def _scaled(mean: Mean, factor: float) -> Mean:
    """Without its warnings, which `means` gives."""
    return Mean(
        final=factor * mean.final,
        average=factor * mean.average,
        standard_error=None if mean.standard_error is None else factor * mean.standard_error,
        undefined=mean.undefined,
    )


@measurement("totals", FRAMES_ALONE, lambda study: bool(study.model.domain.shape))
def measure_totals(study: Study) -> dict[str, Total]:
    """For all that `means` has."""
    factor, totals = total_factor(study), {}
    for label, mean in study.each("means", Mean).items():
        start = factor * float(study.means_of(label).read(label, 0))
        values = dict(_scaled(mean, factor)) | {"start": start}
        if study.simulation.counted:
            values |= {key: round(values[key]) for key in ("start", "final")}
        totals[label] = Total(**values)
    return totals


@measurement("habitat_means", FRAMES_ALONE, has_mask)
def measure_habitat_means(study: Study) -> dict[str, Mean]:
    """For all that `means` has."""
    factor = habitat_factor(study)
    return {label: _scaled(mean, factor) for label, mean in study.each("means", Mean).items()}
