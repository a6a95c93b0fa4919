"""Sentences on stochastic lattices and their approximations."""

from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import estimate, number, span, state

_APPROXIMATIONS = {
    "mean_field": "The mean field, which ignores space,",
    "pair": "The pair approximation, which keeps the correlations of neighbours,",
}


def _approximation(facts: Facts, entry: str, found: Summary) -> str:
    measured = facts.at(f"lattice.approximations.{entry}") or {}
    text = f"{_APPROXIMATIONS[entry]} gives {state(found['densities'])}"
    text += "" if found["steady"] else " on average"
    facts.compared |= {f"lattice.approximations.{entry}.{name}.measured" for name in measured}
    values = [estimate(each["measured"], each["standard_error"]) for each in measured.values()]
    return f"{text}; measured: {', '.join(values[:6])}." if values else f"{text}."


def mean_field(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.mean_field`, beside the measured densities."""
    yield _approximation(facts, "mean_field", found)


def pair(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.pair`, likewise."""
    yield _approximation(facts, "pair", found)


def decline(facts: Facts, found: Summary) -> Iterator[str]:
    """An exponential fitted to each density."""
    for name, each in found.items():
        if each["growth_rate"] is None:
            yield f"{name} has no rate: {facts.why(f'lattice.decline.{name}.growth_rate')}."
            continue
        rate = estimate(each["growth_rate"], each["standard_error"])
        text = f"{name} has a growth rate of {rate} over t = {span(each['fitted'])}"
        if each["halving_time"] is not None:
            text += f", and halves in {estimate(each['halving_time'], each['halving_time_error'])}"
        yield f"{text}."


def decay(facts: Facts, found: Summary) -> Iterator[str]:
    """A power of time fitted to each density."""
    for name, each in found.items():
        if each["exponent"] is None:
            yield f"{name} has no exponent: {facts.why(f'lattice.decay.{name}.exponent')}."
        else:
            exponent = estimate(each["exponent"], each["standard_error"])
            times = span(each["fitted"])
            yield f"A power law gives {name} a decay exponent of {exponent} (t = {times})."


def neighbourhoods(facts: Facts, found: Summary) -> Iterator[str]:
    """How far each population is clumped."""
    for name in facts.summary["means"]:
        if own := (found["neighbours"].get(name) or {}).get(name):
            text = f"Of the neighbours of {name}, {estimate(own['average'], own['standard_error'])}"
            text += " are its own kind"
            path = f"lattice.neighbourhoods.pairs.{name}.{name}.average"
            if theory := facts.beside(path, "pair approximation"):
                text += f"; such pairs make up {number(facts.at(path))} of all{theory}"
            yield f"{text}."


def empty(_: Facts, found: Summary) -> Iterator[str]:
    """The share of the habitat that holds nobody."""
    yield f"Empty sites have a cover of {estimate(found['average'], found['standard_error'])}."


def diversity(_: Facts, found: Summary) -> Iterator[str]:
    """Each value of the trait as a species."""
    richness, pairs, neighbours = (
        found[key] and estimate(found[key]["average"], found[key]["standard_error"])
        for key in ("richness", "pairs_alike", "neighbours_alike")
    )
    yield f"The trait has {richness} different values on average."
    if pairs:
        nearby = f", and two neighbours with {neighbours}" if neighbours else ""
        yield f"Two individuals share one with a chance of {pairs}{nearby}."
