"""Sentences on the attractors of maps."""

from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import (
    counted,
    estimate,
    listed,
    number,
    percent,
    span,
    state,
    words,
)

_KINDS = {"fixed_point": "a fixed point", "quasi_periodic": "a quasi-periodic orbit"}
_LOST = {"negative": "turn negative", "diverged": "diverge", "unsettled": "do not settle"}


def _attractor(found: Summary) -> str:
    kind = _KINDS.get(found["type"]) or f"a {found['period']}-cycle"
    notes = [words(found["synchrony"])] if found["synchrony"] else []
    if found["type"] == "chaos":
        kind = "chaos"
        notes.append(f"Lyapunov exponent {estimate(found['lyapunov'][0], found['standard_error'])}")
    notes += ["unstable"] * (not found["stable"])
    return f"{percent(found['share'])} reach {kind}" + f" ({', '.join(notes)})" * bool(notes)


def attractors(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.attractors`, and the cases that it is compared with."""
    for case in (found, *found["compare"]):
        parts = [_attractor(each) for each in case["found"][:3]]
        if rest := case["found"][3:]:
            share = percent(min(sum(each["share"] for each in rest), 1))
            parts.append(f"{share} reach {counted(len(rest), 'other')}")
        parts += [f"{percent(case[key])} {verb}" for key, verb in _LOST.items() if case[key]]
        opening = f"With {state(case['changes'])}" if case["changes"] else "Of the starts tried"
        yield f"{opening}, {listed(parts, 7)}."


def bifurcation_diagram(_: Facts, found: Summary) -> Iterator[str]:
    """The widest stretches of `theory.bifurcation_diagram`."""
    stretches = found["stretches"]
    widest = sorted(stretches, key=lambda each: each["range"][0] - each["range"][1])[:4]
    parts = [
        f"{span(each['range'])}: {' or '.join(each['attractors']) or 'no attractor'}"
        for each in stretches
        if each in widest
    ]
    which = f"the widest 4 of {len(stretches)} stretches" if len(stretches) > 4 else "the stretches"
    yield f"Along {found['parameter']}, {which} are {'; '.join(parts)}."


def attractor_chart(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.attractor_chart`."""
    shares = sorted(found["shares"].items(), key=lambda item: -item[1])
    parts = [f"{words(kind)} {percent(share)}" for kind, share in shares if share]
    yield (
        f"The chart is {listed(parts, 5)}. Several attractors coexist in "
        f"{percent(found['coexistence'])} of it."
    )


def periodic_orbits(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.periodic_orbits`."""
    orbits = found["found"]
    text = f"Found {counted(len(orbits), 'cycle')} of the period asked for"
    if orbits:
        stable = sum(orbit["stable"] for orbit in orbits)
        text += f", {stable} stable; the least multiplier is {number(orbits[0]['multiplier'])}"
    yield f"{text}."


def synchronous_orbit(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.synchronous_orbit`."""
    exponent = found["transverse_exponent"]
    fate = "fade" if found["stable"] else "do not fade"
    yield (
        f"Small differences between patches that are in step {fate}"
        + ("." if exponent is None else f": the transverse exponent is {number(exponent)}.")
    )
