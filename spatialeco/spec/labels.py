"""`labels` and `units`: what figures call things. They never change a number."""

from collections.abc import Collection, Mapping
from typing import Annotated

from pydantic import AfterValidator

from spatialeco.formula import suggestion
from spatialeco.spec.errors import Mistake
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
