"""Sentences on traits, selection and singular strategies."""

from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import counted, estimate, listed, number, span, state

_TYPES = {
    "ess": "an evolutionarily stable strategy that selection leads to",
    "branching": "a branching point",
    "repeller": "a repeller",
    "garden_of_eden": "an uninvadable strategy that selection leads away from",
    "end": "an end of the range",
    None: "a singular strategy",
}
_BRIEFLY = _TYPES | {"ess": "an evolutionarily stable strategy"}
_OUTCOMES = {
    "directional": "selection is directional",
    "neutral": "selection is neutral",
    "extinct": "no resident is viable",
}


def _case(case: Summary, names: dict[str | None, str]) -> str:
    parts = [f"{names[each['type']]} at {number(each['strategy'], 4)}" for each in case["singular"]]
    text = f"there is {listed(parts, 4)}" if parts else _OUTCOMES[case["outcome"]]
    for end in case["ends"]:
        fate = "extinction" if end["type"] == "extinction" else "the limit of the range"
        text += f"; it can lead to {fate}, at {number(end['strategy'])}"
    return text.replace("; it can", "; selection can", 1) if parts else text


def invasibility(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.invasibility`, and the cases that it is compared with."""
    yield f"Among strategies from {span(found['range'])}, {_case(found, _TYPES)}."
    for case in found["compare"]:
        yield f"With {state(case['changes'])}, {_case(case, _BRIEFLY)}."


def singular_diagram(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.singular_diagram`."""
    for case in (found, *found["compare"]):
        regimes = [
            f"{listed(_BRIEFLY[kind] for kind in each['types']) or _OUTCOMES[each['outcome']]} "
            f"for {found['parameter']} = {span(each['range'])}"
            for each in case["regimes"]
        ]
        more = f"; and {counted(len(regimes) - 3, 'more regime')}" * (len(regimes) > 3)
        opening = f"With {state(case['changes'])}" if case["changes"] else "Found"
        yield f"{opening}: {'; '.join(regimes[:3])}{more}."


def pair_selection(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.pair_selection`."""
    ends = [f"{number(each['trait'])} ({_BRIEFLY[each['type']]})" for each in found["attractors"]]
    yield (
        "In the pair approximation, which keeps only the correlations of neighbours, selection "
        f"leads to {listed(ends) or 'no trait value'}. The density is highest at "
        f"{number(found['densest_trait'])}."
    )


def heritable_trait(facts: Facts, found: Summary) -> Iterator[str]:
    """The trait of an automaton's individuals."""
    for name, each in found.items():
        path = f"lattice.trait.{name}"
        if (mean := each["mean"]) is None:
            yield f"The trait of {name} has no mean: {facts.why(f'{path}.mean')}."
            continue
        average = estimate(mean["average"], mean["standard_error"])
        theory = facts.beside(f"{path}.mean.average", "pair approximation")
        yield f"The trait of {name} averages {average} over the second half{theory}."
        if gradient := each["gradient"]:
            value = estimate(gradient["average"], gradient["standard_error"])
            yield f"Its selection gradient is {value}."


def traits(_: Facts, found: Summary) -> Iterator[str]:
    """Each species along a trait axis."""
    for name, each in found.items():
        final = each["final"]
        if final["regime"] == "flat":
            text = f"{name} ends even along the trait axis"
        else:
            text = f"{name} ends as {counted(final['types'], 'distinct type')}"
            text += ", at the scale of the grid" * (final["regime"] == "grid_scale")
        if each["fewest_types"] != each["most_types"]:
            types = span((each["fewest_types"], each["most_types"]))
            text += f"; since t = {number(each['after'])} it has had {types} types"
        yield f"{text}."
