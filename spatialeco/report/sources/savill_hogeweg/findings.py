"""Sentences on the exclusion of one type by another, beside the paper's formulas."""

from collections.abc import Iterator

from spatialeco.analysis.competition.exclusion import rate_drift
from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import estimate, listed, number, percent
from spatialeco.spec.model import Population, Rules

PAPER = "Savill and Hogeweg (1999)"
ASSUMES = "a cosine wave and even shares"
# Paths of the summary that hold one of the paper's formulas, and what is to be said with them.
CREDITS = {
    r"exclusion\.[^.]+\.formulas\.eq6": (
        f"by {PAPER}, who assume {ASSUMES}; the gain at the trough, far from the average"
    ),
    r"exclusion\.[^.]+\.lambda$": (
        f"by {PAPER}, who assume {ASSUMES}; in generations only the gain at the trough"
    ),
    r"(exclusion|cores)\..*\.(lambda|eq\d+|predicted_half_time)": (
        f"by {PAPER}, who assume {ASSUMES}"
    ),
    r"uniformity\.": f"the ratio R of {PAPER}",
}


def _measured(facts: Facts, later: Population[Rules], found: Summary) -> str:
    name, first = later.name, facts.study.first_type(later).name
    if found["final_share"] is None:
        return f"{name} has no share: {facts.why(f'exclusion.{name}.final_share')}."
    text = f"{name} ends as {percent(found['final_share'])} of {later.species}"
    if found["half_time"]:
        text += f", and passes half at t = {number(found['half_time'])}"
    if (rate := found["rate"]) is not None:
        drift = rate_drift(facts.study, later)
        if abs(rate) <= (drift or 0):  # the two halves of the fit differ in sign
            text += f". It has no steady gain or loss against {first}: {estimate(rate, drift)}"
        else:
            verb = "loses to" if rate < 0 else "gains on"
            text += f". It {verb} {first} at a rate of {estimate(abs(rate), drift)}"
    if (exponent := found["invasion_exponent"]) is not None:
        text += f"; while rare, its rate is {number(exponent)}"
    return f"{text}."


def _values(found: Summary, key: str | None = None) -> dict[str, float]:
    """A formula's value for each type that has one; by default the paper's lambda."""
    values = {
        name: each["formulas"].get(key or each["lambda_formula"], {}).get("value")
        for name, each in found.items()
        if each["formulas"]
    }
    return {name: value for name, value in values.items() if value is not None}


def _for_each(values: dict[str, float]) -> str:
    """A multiplier near 1 needs more digits than a rate."""
    texts = (f"{number(x, 5 if 0.9 < x < 1.1 else 3)} for {name}" for name, x in values.items())
    return listed(texts, 4)


def _predicted(found: Summary) -> Iterator[str]:
    """The better estimate leads. In generations the paper's lambda is far from any rate."""
    paper, gradient = _values(found), _values(found, "gradient")
    keys = listed(dict.fromkeys(found[name]["lambda_formula"][2:] for name in paper))
    formula = f"Eq. {keys} of {PAPER}"
    if average := _values(found, "cycle_average"):
        yield f"Theory's rate, assuming {ASSUMES}, is {_for_each(average)}."
        if paper:
            whole = _values(found, "eq61") != _values(found, "eq61_with_fraction")
            yield (
                f"{formula} gives a multiplier of {_for_each(paper)}, but that is far out: it is "
                f"the gain at the trough{', as if all dispersed' * whole}."
            )
    if gradient:
        rates = _for_each(gradient)
        yield f"For the wave's own shape and even shares, theory's rate while rare is {rates}."
    if paper and not average:
        verb = "gives a multiplier at the trough of"
        if all(found[name]["lambda_kind"] == "rate" for name in paper):
            verb = "gives"
        yield f"{formula}, assuming {ASSUMES}, {verb} {_for_each(paper)}."


def exclusion(facts: Facts, found: Summary) -> Iterator[str]:
    """Each later type's gain, and then what the formulas make of it."""
    for later in facts.study.later_types:
        facts.compared |= {f"exclusion.{later.name}.{key}" for key in ("rate", "invasion_exponent")}
        yield _measured(facts, later, found[later.name])
    yield from _predicted(found)


def uniformity(_: Facts, found: Summary) -> Iterator[str]:
    """The paper's test of its own assumption."""
    medians = {name: each["median"] for name, each in found.items() if each["median"] is not None}
    if medians:
        yield (
            f"The ratio R of {PAPER}, well above 1 if shares are even in space, has a median of "
            f"{_for_each(medians)}."
        )


def redistribution(_: Facts, found: Summary) -> Iterator[str]:
    """How one dispersal fills the troughs."""
    for name, each in found.items():
        after = listed(f"{percent(a['in_troughs'])} ({a['label']})" for a in each["after"])
        before = percent(each["before"]["in_troughs"])
        yield f"Of {name}, {before} are in troughs before a dispersal, and {after} after it."
