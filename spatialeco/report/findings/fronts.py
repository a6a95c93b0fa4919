"""Sentences on fronts, ranges and the wave trains behind them."""

from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.domain.grid import LINE, PLANE
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import estimate, listed, number, percent, span, state, words

_PACEMAKER = "assumes that the front sets the frequency of the waves"
_NEAR_HOPF = "holds only near the Hopf point and with equal diffusion"
# Paths of the summary that rest on a paper's formula, and what is to be said with them.
CREDITS = {
    r"theory\.wave_train\.(speed|wavelength|wavenumber|period)": (
        f"by the criterion of Merchant and Nagata (2010), which {_PACEMAKER}"
    ),
    r"theory\.lambda_omega\.": f"by the lambda-omega normal form, which {_NEAR_HOPF}",
}
_TYPES = {
    "pulled": "pulled by its leading edge",
    "pushed": "pushed from behind",
    "bistable": "between two stable states",
}
_TRAINS = {
    "regular": "A regular wave train follows the front",
    "locked": "The waves behind the front move with it",
    "transient": "Regular waves follow the front only for a time",
    "irregular": "No regular wave train follows the front",
}


def front(facts: Facts, found: Summary) -> Iterator[str]:
    """The measured front of any kind of model."""
    whose = f"The front of {found['species']}" if found.get("species") else "The front"
    if found["speed"] is None:
        yield f"{whose} has no measured speed: {facts.why('front.speed')}."
        return
    speed = estimate(
        abs(found["speed"]), found.get("speed_error") or found.get("standard_error"), 4
    )
    moves = "retreats" if found["speed"] < 0 else "advances"
    text = f"{whose} {moves} at a speed of {speed} (t = {span(found['fitted'])})"
    if found.get("type") == "accelerating":
        yield f"{text} on average; by theory it keeps accelerating, as a kernel has a fat tail."
        return
    predicted = facts.predicted("front.speed")
    facts.predicted("front.limit_speed")
    if predicted is None:
        yield f"{text}."
        return
    sign = -1 if found["speed"] < 0 else 1
    kind = f", for a front {_TYPES[found['type']]}" if found.get("type") in _TYPES else ""
    text += f". Theory gives {number(sign * predicted, 4)}{kind}."
    if found.get("limit_speed") is not None:
        limit = estimate(sign * found["limit_speed"], found.get("limit_speed_error"), 4)
        text += f" Such a front lags at first; without the lag, the measured speed is {limit}."
    yield text


def chain_front(_: Facts, found: Summary) -> Iterator[str]:
    """Fronts in a chain of patches."""
    for name, each in found.items():
        if each["pinned"]:
            yield f"The front of {name} in the chain is pinned at {number(each['position'])}."
        else:
            speed = "" if each["speed"] is None else f", at a speed of {number(each['speed'])}"
            yield f"The front of {name} in the chain has moved by {number(each['advance'])}{speed}."


def spread(facts: Facts, found: Summary) -> Iterator[str]:
    """Each population's range."""
    extent = {LINE: "a length of {}", PLANE: "an area of {}"}.get(facts.study.model.domain.kind)
    for name, each in found.items():
        area = extent or ("{} patch" if each["area"] == 1 else "{} patches")
        text = (
            f"{name} ends at {number(each['level'])} or more over "
            f"{area.format(number(each['area']))}, "
            f"{percent(each['share'])} of the habitat"
        )
        if not extent:
            yield f"{text}."
        elif (speed := each["radial_speed"]) is None:
            yield f"{text}. It has no radial speed: {facts.why(f'spread.{name}.radial_speed')}."
        else:
            times = span((each["from"], each["to"]))
            theory = facts.beside(f"spread.{name}.radial_speed")
            yield f"{text}. Its radial speed is {number(speed)}{theory}, over t = {times}."


def spreading(facts: Facts, found: list[Summary]) -> Iterator[str]:
    """`theory.spreading`."""
    if not found:
        yield "Theory finds no state that a front can invade."
    for index, each in enumerate(found):
        invaders = each.get("invaders") or ("a disturbance",)
        who = f"{listed(invaders)} {'spread' if invaders[1:] else 'spreads'}"
        where = f"into the state {state(each['state'])}"
        if each.get("accelerates"):
            yield f"By theory {who} ever faster {where}, as a kernel has a fat tail."
        elif each["speed"] is None:
            yield f"No speed {where}: {facts.why(f'theory.spreading.{index}.speed')}."
        elif each.get("pushed_speed") is not None:
            yield (
                f"By theory {who} {where} at {number(each['pushed_speed'], 4)}, pushed "
                f"from behind; growth when rare alone would give {number(each['speed'], 4)}."
            )
        else:
            speed, back = number(each["speed"], 4), each.get("reverse_speed")
            if back is not None and number(back, 4) != speed:
                speed += f" towards +x and {number(back, 4)} towards -x"
            yield f"By its growth when rare, {who} {where} at a speed of {speed}."


def front_speed(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.front_speed`."""
    speed, back = estimate(found["speed"], found["error"], 4), found["reverse_speed"]
    if back is not None and number(back, 4) != number(found["speed"], 4):
        speed += f" towards +x and {number(back, 4)} towards -x"
    losing = ", so it loses ground" if found["speed"] < -found["error"] else ""
    yield (
        f"The full equations give the front of {found['species']} a speed of {speed}{losing}. "
        f"It is {_TYPES[found['type']]}."
    )


def front_profile(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.front_profile`."""
    widths = [
        f"{number(each['width'])} at a speed of {number(each['speed'])}"
        for each in found["fronts"]
        if each["width"] is not None
    ]
    if widths:
        yield f"By theory the front of {found['species']} has a width of {listed(widths, 4)}."
    if lacking := [number(each["speed"]) for each in found["fronts"] if each["width"] is None]:
        yield f"No front was found at a speed of {listed(lacking)}."


def train(facts: Facts, found: Summary) -> Iterator[str]:
    """The measured waves behind a front."""
    measures = [
        f"{key} {number(found[key], 4)}{facts.beside(f'train.{key}')}"
        for key in ("speed", "wavelength", "period")
        if found[key] is not None
    ]
    text = _TRAINS[found["pattern"]] + (f", with {listed(measures)}" if measures else "")
    away = " A negative sign means away from the front." if (found["speed"] or 0) < 0 else ""
    yield f"{text}.{away}"
    if found["front_speed"] is not None:
        speed = number(found["front_speed"], 4) + facts.beside("train.front_speed")
        yield f"The front that leaves it moves at {speed}."


def wave_train(facts: Facts, found: Summary) -> Iterator[str]:
    """`theory.wave_train`."""
    if found["speed"] is None:
        yield f"Theory selects no wave train: {facts.why('theory.wave_train.speed')}."
    else:
        member = (
            f"speed {number(found['speed'], 4)} and wavelength {number(found['wavelength'], 4)}"
        )
        yield (
            f"The train has {member}."
            if found["pacemaker_frequency"] is None
            else f"The criterion of Merchant and Nagata (2010), which {_PACEMAKER}, selects the "
            f"train of {member}."
        )
    if found["stable"] is not None:
        frames = (found["instability"] or {}).items()
        kinds = listed(f"{kind} in the {words(frame)}" for frame, kind in frames if kind)
        yield "It is stable." if found["stable"] else f"It is unstable{kinds and ': '}{kinds}."


def lambda_omega(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.lambda_omega`."""
    yield (
        f"The lambda-omega normal form, which {_NEAR_HOPF}, gives "
        f"{'a stable' if found['stable'] else 'an unstable'} train of speed "
        f"{number(found['speed'], 4)} and wavelength {number(found['wavelength'], 4)}."
    )
