"""Sentences on whether an inferior competitor persists, beside the paper's criteria."""

from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import estimate, number

PAPER = "Holmes and Wilson (1998)"
CREDITS = {
    r"theory\.patch_model\.|lattice\.coexistence\.patch_threshold": (
        f"by the patch model of {PAPER}, in which all offspring disperse globally"
    ),
    r"lattice\.coexistence\.(criterion|halving_bound)": (
        f"by {PAPER}, who assume that the inferior disperses globally"
    ),
}


def coexistence(facts: Facts, found: Summary) -> Iterator[str]:
    """The threshold on the lattice, and then the paper's estimate of it."""
    threshold, error = found["threshold"], found["standard_error"]
    verdict = "so it can persist" if found["persists"] else "so it cannot persist"
    if error and abs(found["margin"]) < 2 * error:
        verdict = "which is too close to tell"
    yield (
        f"On this lattice the inferior needs a birth rate above {estimate(threshold, error)}, and "
        f"has {number(threshold + found['margin'], 4)}, {verdict}."
    )
    yield (
        f"The criterion of {PAPER}, which takes only the superior's density and assumes that the "
        f"inferior disperses globally, gives {number(found['criterion'], 4)}."
    )
    if theory := facts.beside("lattice.coexistence.inferior_measured", "predicted"):
        yield f"The inferior's density is {number(found['inferior_measured'])}{theory}."
    if found["halving_time"] is not None:
        yield f"When rare, it should halve in {number(found['halving_time'])}."


def patch_model(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.patch_model`."""
    yield (
        f"In the patch model of {PAPER}, where all offspring disperse globally, the inferior needs "
        f"a birth rate above {number(found['threshold'], 4)}, and "
        f"{'persists' if found['persists'] else 'dies out'}. The densities are "
        f"{number(found['superior'])} (superior) and {number(found['inferior'])} (inferior)."
    )
