"""What figures call things: the spec's `labels` and `units`, or else plain defaults.

Everything returned is safe as a label: it has been through `text`.
"""

from collections.abc import Iterable

from spatialeco.numerics import Array
from spatialeco.report.style import text
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.labels import with_unit


def named(spec: Spec, name: str) -> str:
    """A population in a legend or a title."""
    return text(spec.labels.get(name, name))


def _on_axis(spec: SimulationSpec, name: str) -> bool:
    """Whether a population's label says what its values are."""
    return name in spec.labels and name in spec.model.species and spec.model.kind != "automaton"


def whose(spec: SimulationSpec, name: str, words: str, between: str = ", ") -> str:
    """Words after a population's name; or alone, if `quantity` has named it on the axis."""
    return words if _on_axis(spec, name) else named(spec, name) + between + words


def value_label(spec: Spec, name: str) -> str:
    """The axis of a parameter, a map or a trait: its label or its name, with its unit."""
    return text(with_unit(spec.labels.get(name, name), spec.units.get(name)))


def _species(spec: SimulationSpec, name: str) -> str:
    """That of a type, or of a state of individuals."""
    for population in spec.model.populations:
        if name == population.name or name in (getattr(population.rules, "states", None) or ()):
            return population.species
    return name


def quantity_words(spec: SimulationSpec, name: str = "") -> tuple[str, str | None]:
    """What a population's values are, and their unit; unlike the rest, as plain text."""
    species, plain = _species(spec, name), "density"
    if spec.model.kind == "automaton":
        return "occupancy", None
    if spec.counted:
        plain = "individuals per patch" if spec.shape else "individuals"
    return spec.labels.get(species, plain), spec.units.get(name, spec.units.get(species))


def quantity(spec: SimulationSpec, name: str = "") -> str:
    """The axis of a population's values, where a title or a legend says whose they are."""
    return text(with_unit(*quantity_words(spec, name)))


def quantity_of(spec: SimulationSpec, name: str) -> str:
    """The axis of a population's values, where nothing else says whose they are."""
    words, unit = quantity_words(spec, name)
    if not _on_axis(spec, name):
        owner = spec.labels.get(name, name)
        words = f"{owner}: {words}" if " " in words else f"{words} of {owner}"
    return text(with_unit(words, unit))


def on_one_axis(spec: SimulationSpec, names: Iterable[str]) -> tuple[str, dict[str, str]]:
    """For several populations in one panel: the label of the axis, and each one's in the legend."""
    quantities = {name: quantity(spec, name) for name in names}
    if len(distinct := set(quantities.values())) == 1:
        return distinct.pop(), {name: named(spec, name) for name in quantities}
    return "amount", {name: quantity_of(spec, name) for name in quantities}


def time_label(spec: SimulationSpec, of: str = "") -> str:
    """The label of an axis of time; `of` is as in ' of arrival'."""
    words = spec.labels.get("time", "generation" if spec.discrete else "time")
    return text(with_unit(words + of, spec.units.get("time")))


def rate_label(spec: SimulationSpec, words: str, plain: str = "") -> str:
    """The axis of a rate. `plain` stands for the unit, if the spec gives none."""
    return text(with_unit(words, f"1/{spec.units['time']}" if "time" in spec.units else plain))


def moment(spec: Spec, time: float | Array) -> str:
    """As in a title: 't = 12 years'."""
    return text(f"t = {time:g} {spec.units.get('time', '')}".rstrip())


def length_unit(spec: SimulationSpec) -> str | None:
    """Of lengths along x."""
    if spec.space and spec.space.like:
        return spec.space.unit
    return spec.units.get("x", spec.units.get("space"))


def length_label(spec: SimulationSpec, words: str) -> str:
    """The axis of a length or a position along x."""
    return text(with_unit(words, length_unit(spec)))


def speed_label(spec: SimulationSpec, words: str) -> str:
    """The axis of a speed along x."""
    length, time = length_unit(spec), spec.units.get("time", "generation" * spec.discrete)
    return text(with_unit(words, f"{length}/{time}" if length and time else None))
