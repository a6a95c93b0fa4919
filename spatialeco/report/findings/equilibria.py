"""Sentences on steady states, their bifurcations, growth from rarity, and thresholds."""

from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.names import name_of, opening
from spatialeco.report.findings.phrases import counted, listed, number, percent, span, state


def equilibria(_: Facts, found: list[Summary]) -> Iterator[str]:
    """`theory.equilibria`, the stable ones first."""
    stable = [each for each in found if each["stable"]]
    text = f"Found {counted(len(found), 'uniform equilibrium', 'uniform equilibria')}"
    if unknown := sum(each["stable"] is None for each in found):
        text += f" ({unknown} of unknown stability)"
    if stable:
        places = (f"({state(each['state'])})" for each in stable)
        yield f"{text}. Stable: {listed(places, 4)}."
    elif found:
        yield f"{text}; none is {'known to be ' * bool(unknown)}stable."
    else:
        yield f"{text}."
    others = [each for each in found if each["stable"] is False]
    if others:
        places = (f"({state(each['state'])}), {each['type'] or 'unstable'}" for each in others[:3])
        yield f"Not stable: {'; '.join(places)}{f'; {len(others) - 3} more' * (len(others) > 3)}."
    if not all(each["isolated"] for each in found):
        yield "Some are points on a line or surface of equilibria."


def phase_plane(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.phase_plane`."""
    yield from equilibria(facts, found["equilibria"])


def steady_state(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.steady_state`."""
    stable = next(iter(found.values()))["stable"]
    kind = {True: "stable ", False: "unstable ", None: ""}[stable]
    for index, (name, each) in enumerate(found.items()):
        where = "" if index else f"In the {kind}steady state, "
        if each["invasion_rate"] is not None:
            rate = number(each["invasion_rate"])
            yield f"{where}{name} is absent, and when rare has a growth rate of {rate}."
        else:
            yield (
                f"{where}{name} has a total of {number(each['total'], 4)}, a mean of "
                f"{number(each['mean'])} and a maximum of {number(each['max'])}."
            )


def steady_family(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.steady_family`."""
    parameter = found["parameter"]
    members = [member for member in found["members"] if member["populations"]]
    if lacking := len(found["members"]) - len(members):
        yield f"No steady state was found at {counted(lacking, 'value')} of {parameter}."
    for name in members[0]["populations"] if members else ():
        totals = sorted((m["populations"][name]["total"], m["value"]) for m in members)
        low, high = (
            f"{number(total)} at {parameter} = {number(value)}"
            for total, value in (totals[0], totals[-1])
        )
        yield f"The steady total of {name} ranges from {low} to {high}."


def continuation(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.continuation`."""
    parameter = found["parameter"]
    kinds = {"folds": "fold", "branch_points": "branch point", "hopf_points": "Hopf point"}
    events = [
        f"{counted(len(found[key]), noun)} at "
        + listed(dict.fromkeys(number(point["value"], 4) for point in found[key]), 4)
        for key, noun in kinds.items()
        if found[key]
    ]
    yield (
        f"Along {parameter} from {span(found['searched'])}: "
        f"{counted(len(found['branches']), 'branch', 'branches')} of equilibria, with "
        f"{'; '.join(events) or 'no bifurcation'}."
    )
    stable = [span(each) for branch in found["branches"] for each in branch["stable_between"]]
    if stable:
        yield f"There are stable ones for {parameter} = {listed(dict.fromkeys(stable), 4)}."


def persistence(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.persistence`."""
    for name, each in found.items():
        rate = each["eigenvalue"]
        if each.get("multiplier") is not None:
            growth = f"is multiplied by {number(each['multiplier'], 4)} each generation"
        elif rate is not None:
            growth = f"has a growth rate of {number(rate, 4)}"
        else:
            growth = f"has no growth rate ({facts.why(f'theory.persistence.{name}.eigenvalue')})"
        text = f"By theory, rare {name} {growth} in empty space"
        text += {True: ", and can establish", False: ", and cannot establish there", None: ""}[
            each["persists"]
        ]
        if (invasion := each["invasion_rate"]) is not None:
            text += f". Among the residents its rate is {number(invasion, 4)}"
        yield f"{text}."
    for name, each in found.items():
        yield from _contributions(name, each)


def _contributions(name: str, found: Summary) -> Iterator[str]:
    """Of a network's patches. Those of a life stage add up to its share of the whole."""
    shares = [(patch, x) for patch, x in (found.get("contributions") or {}).items() if x > 0]
    if len(shares) == 1:
        yield f"The growth of {name} comes from one patch, {shares[0][0]}."
    elif shares:
        best = listed(f"{patch} ({percent(x / found['share'])})" for patch, x in shares[:3])
        yield f"The patches that contribute most to the growth of {name} are {best}."


def _threshold(facts: Facts, found: Summary, path: str) -> str:
    parameter = found["parameter"]
    quantity = name_of(f"theory.{found['quantity']}") or found["quantity"]
    if found["value"] is None:
        return f"{quantity} has no threshold along {parameter}: {facts.why(f'{path}.value')}."
    values = listed(number(value, 5) for value in found["values"])
    jumps = ", where it jumps" if found.get("jumps") else ""
    has = "thresholds" if len(found["values"]) > 1 else "its threshold"
    return f"{quantity} has {has} at {parameter} = {values}{jumps}."


def threshold(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.threshold`."""
    yield opening(_threshold(facts, found, "theory.threshold"))


def thresholds(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.thresholds`."""
    for name, each in found.items():
        yield f"{name}: {_threshold(facts, each, f'theory.thresholds.{name}')}"
