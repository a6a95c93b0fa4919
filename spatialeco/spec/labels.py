"""`labels` and `units`: what figures call things. They never change a number."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import AfterValidator

from spatialeco.formula import suggestion
from spatialeco.spec.errors import Mistake
from spatialeco.spec.space import AXES, Space
from spatialeco.spec.values import Prose

_LONGEST = 80  # characters


def _short(words: str) -> str:
    words = " ".join(words.split())
    if not 0 < len(words) <= _LONGEST:
        raise ValueError(f"give 1 to {_LONGEST} characters, not {len(words)}")
    return words


Labels = dict[str, Annotated[Prose, AfterValidator(_short)]]


def check_labels(
    labels: Mapping[str, str], units: Mapping[str, str], names: Collection[str]
) -> None:
    """Each key is one of the model's `names`, the time or an axis."""
    for section, given, extra in (("labels", labels, ()), ("units", units, ("space",))):
        known = [*names, "time", *extra, "x", "y"]
        for key in given:
            if key not in known:
                advice = "write 'time'" if key == "t" else suggestion(key, known)
                raise Mistake((section, key), f"'{key}' is not a name in this model; {advice}")


def with_unit(words: str, unit: str | None) -> str:
    """As on an axis: 'time (days)'."""
    return f"{words} ({unit})" if unit else words


def axis_label(space: Space, axis: int, labels: Mapping[str, str], units: Mapping[str, str]) -> str:
    """What figures call axis 0 (x) or 1 (y)."""
    name = AXES[axis]
    if space.like:
        return with_unit(labels[name], space.unit) if name in labels else space.label(axis)
    return with_unit(labels.get(name, space.label(axis)), units.get(name, units.get("space")))


def check_map_unit(space: Space, units: Mapping[str, str]) -> None:
    """The lengths of a landscape have a unit already, which the numbers depend on."""
    for key in ("space", *AXES):
        if space.like and units.get(key, space.unit) != space.unit:
            cause = f"lengths on this map are in {space.unit}; to change that, set space.unit"
            raise Mistake(("units", key), cause)
