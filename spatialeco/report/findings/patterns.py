"""Sentences on patterns in space and cycles in time."""

import math
from collections.abc import Iterator

from spatialeco.analysis.summary import Summary
from spatialeco.domain import Grid
from spatialeco.report.findings.facts import Facts
from spatialeco.report.findings.phrases import (
    counted,
    estimate,
    listed,
    number,
    percent,
    span,
    state,
)

_IN_STEP = 1e-4  # of the lowest wavenumber that fits the space; less is round-off


def waves(facts: Facts, found: Summary) -> Iterator[str]:
    """Species that oscillate. Of the others nothing is said, unless the spec asks."""
    lowest = min((axis.fundamental for axis in facts.study.grid.axes), default=0.0)
    for name, wave in found.items():
        keys = [key for key in ("period", "wavenumber", "amplitude") if wave[key] is not None]
        if "wavenumber" in keys and wave["wavenumber"] < _IN_STEP * lowest:
            keys.remove("wavenumber")
        if wave["period"] is not None:
            measures = ", ".join(f"{key} {number(wave[key])}" for key in keys)
            yield f"{name} oscillates: {measures}."


def cycles(facts: Facts, found: Summary) -> Iterator[str]:
    """Each species at its first probe, with the range of the periods at the others."""
    for name, probes in found.items():
        first = probes[0]
        where = f" at the {'first ' * (len(probes) > 1)}probe" if first["at"] else ""
        theory = facts.beside(f"cycles.{name}.0.period")
        facts.compared |= {f"cycles.{name}.{index}.period" for index in range(len(probes))}
        if first["period"] is None:
            yield f"{name} has no period{where}: {facts.why(f'cycles.{name}.0.period')}."
            continue
        text = (
            f"{name} cycles{where} with period {number(first['period'], 4)}{theory}, "
            f"from {span((first['min'], first['max']))}"
        )
        periods = [probe["period"] for probe in probes if probe["period"] is not None]
        if number(min(periods)) != number(max(periods)):
            text += f"; the probes' periods are {span((min(periods), max(periods)))}"
        yield f"{text}."


def _motion(facts: Facts, path: str, found: Summary) -> str:
    """Whether a pattern rests, migrates or changes."""
    if found["stationary"]:
        facts.predicted(f"{path}.speed")
        return ", and has settled"
    speeds = [
        f"{number(found[key])}{facts.beside(f'{path}.{key}')} along {axis}"
        for key, axis in (("speed", "x"), ("speed_y", "y"))
        if found.get(key)
    ]
    if speeds and (found.get("migration") or {}).get("steady"):
        return f", and migrates at {listed(speeds)}"
    if speeds:
        return f", and changes as it drifts at {listed(speeds)}"
    return "" if found["stationary"] is None else ", and still changes"


def clusters(facts: Facts, found: Summary) -> Iterator[str]:
    """The joined cells of the last frame."""
    unit = ("cell",) if isinstance(facts.study.model.domain, Grid) else ("patch", "patches")
    for name, each in found.items():
        text = f"{name} ends in {counted(each['count'], 'cluster')}"
        text += f" (at a level of {number(each['level'])})"
        if each["count"]:
            text += f", over {percent(each['cover'])} of the habitat"
        if each["count"] > 1:
            largest, mean = counted(each["largest"], *unit), number(each["mean_size"])
            text += f". The largest has {largest}, and the mean size is {mean}"
        yield f"{text}."


def synchrony(facts: Facts, found: Summary) -> Iterator[str]:
    """The correlation between places, at the least and the greatest distance."""
    for name, each in found.items():
        if not each["correlation"]:
            if each["mean"] is None:
                yield f"{name} has no correlation: {facts.why(f'synchrony.{name}.mean')}."
            else:
                yield f"The correlation of {name} between places averages {number(each['mean'])}."
            continue
        errors = each["standard_error"] or [None] * len(each["distance"])
        ends = dict.fromkeys(
            f"{estimate(each['correlation'][end], errors[end])} at {number(each['distance'][end])}"
            for end in (0, -1)
        )
        yield (
            f"The correlation of {name} between places averages {number(each['mean'])}; by "
            f"distance it is {listed(ends)}."
        )


def pattern(facts: Facts, found: Summary) -> Iterator[str]:
    """The last frame's strongest wavelength."""
    for name, each in found.items():
        path = f"pattern.{name}"
        if each["wavelength"] is None:
            yield f"{name} has no wavelength: {facts.why(f'{path}.wavelength')}."
            continue
        wavenumber = facts.predicted(f"{path}.wavenumber")
        facts.predicted(f"{path}.mode")
        theory = facts.beside(f"{path}.wavelength")
        if wavenumber and not theory:
            theory = f" (theory: {number(math.tau / wavenumber, 4)})"
        if (phase := facts.predicted(f"{path}.phase")) and phase != each["phase"]:
            facts.compared.remove(f"{path}.phase")  # a disagreement is stated on its own
        yield (
            f"{name} ends between {number(each['min'])} and {number(each['max'])}, with a main "
            f"wavelength of {number(each['wavelength'], 4)}{theory}{_motion(facts, path, each)}."
        )


def turing(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.turing`."""
    uniform = f"By theory the uniform state ({state(found['state'])})"
    if not found["unstable"]:
        if found["growth_rate"] is not None and found["growth_rate"] > 0:
            yield f"{uniform} has no Turing instability, though disturbances of it grow."
        else:
            yield f"{uniform} has no Turing instability."
    else:
        text = f"{uniform} is unstable to patterns"
        if found["wavelength"] is not None:
            text += (
                f": a wavelength of {number(found['wavelength'], 4)} grows fastest, at a rate of "
                f"{number(found['growth_rate'])}"
            )
        if found.get("speed"):
            text += f", and travels at {number(found['speed'])}"
        if found["modes"] and not found["modes"]["count"]:
            text += ", but no growing mode fits this domain"
        yield f"{text}."
    if (ratio := found["critical_diffusion_ratio"]) is not None:
        yield (
            f"Patterns need the inhibitor to diffuse over {number(ratio)} times as fast as the "
            f"activator, {found['activator']}."
        )


def floquet(_: Facts, found: Summary) -> Iterator[str]:
    """`theory.floquet`."""
    period = f" (period {number(found['period'], 4)})" if found["period"] else ""
    uniform = f"By theory the uniform {found['state']}{period}"
    if found["ill_posed"]:
        yield f"{uniform} is ill-posed: the shorter a disturbance, the faster it grows."
    elif found["stable"]:
        yield f"{uniform} is stable to uneven disturbances."
    else:
        yield (
            f"{uniform} is unstable: wavenumber {number(found['fastest_wavenumber'])} grows "
            f"fastest, at a rate of {number(found['growth_rate'])}."
        )


def posedness(_: Facts, found: Summary) -> Iterator[str]:
    """Whether the equations were well posed along the run."""
    if found["ill_posed"]:
        yield f"The equations are ill-posed at {percent(found['share'])} of the sampled states."
    else:
        yield "The equations are well posed at all the sampled states."


def hopf(facts: Facts, found: list[Summary]) -> Iterator[str]:
    """`theory.hopf`."""
    parameter = getattr(facts.study.spec.theory.asked()["hopf"], "parameter", "the parameter")
    if not found:
        yield f"No Hopf bifurcation, where cycles begin, was found along {parameter}."
    kinds = {True: "supercritical ", False: "subcritical ", None: ""}
    for point in found:
        yield (
            f"Cycles of period {number(math.tau / point['frequency'])} arise at {parameter} = "
            f"{number(point['value'], 4)}, in a {kinds[point['supercritical']]}Hopf bifurcation."
        )


def cores(_: Facts, found: Summary) -> Iterator[str]:
    """The centres of spiral waves."""
    text = f"Spiral cores that stay in one place: {found['count']}"
    if found["singularities"] is not None:
        text += f". The last frame has {counted(found['singularities'], 'centre')} of rotation"
    yield f"{text}."
