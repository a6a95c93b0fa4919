"""The codes of a map, such as kinds of land cover, and the number that each stands for."""

import math
import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

from spatialeco.numerics import Array, Indices
from spatialeco.spec.errors import Mistake
from spatialeco.spec.values import Number, describe

OTHER = "other"
_CODE = r"\s*([-+]?[0-9]+(?:\.[0-9]+)?)\s*"
_MOST_LISTED = 30


def _span(key: str) -> tuple[float, float]:
    """The lowest and the highest code of a key such as 11 or 21..24."""
    if not (match := re.fullmatch(rf"{_CODE}(?:\.\.{_CODE})?", key)):
        advice = f"write a code such as 11, a range such as 21..24, or {OTHER}"
        advice = "put a space after the colon" if ":" in key else advice
        raise Mistake((key,), f"{describe(key)} is not a class; {advice}")
    low, high = float(match[1]), float(match[2] or match[1])
    if low > high:
        raise Mistake((key,), "the lower code comes first")
    return low, high


def _spans(keys: Iterable[str]) -> list[tuple[float, float, int]]:
    """In order, each with its position among the keys."""
    return sorted((*_span(key), index) for index, key in enumerate(keys) if key != OTHER)


def _distinct(written: object) -> object:
    if not isinstance(written, dict):
        return written
    keys = [OTHER if str(key).lower() == OTHER else str(key) for key in written]
    for (_, high, first), (low, _, second) in pairwise(_spans(keys)):
        if low <= high:
            raise Mistake((keys[second],), f"the code {low:.15g} is in '{keys[first]}' too")
    return dict(zip(keys, written.values(), strict=True))


def _in_order(classes: dict[str, float]) -> dict[str, float]:
    """So that the order in which they were written makes no difference to a result."""
    keys = sorted(classes, key=lambda key: (math.inf,) if key == OTHER else _span(key))
    return {key: classes[key] for key in keys}


Classes = Annotated[
    dict[str, Number], Field(min_length=1), BeforeValidator(_distinct), AfterValidator(_in_order)
]


def class_of(codes: Array, classes: Iterable[str]) -> Indices:
    """The position among `classes` of each code. It is -1 for NaN, and for a code that has none."""
    keys = list(classes)
    spans = [(_widened(low, -1), _widened(high, 1), index) for low, high, index in _spans(keys)]
    lows, highs, positions = map(np.array, zip((-math.inf, -math.inf, -1), *spans, strict=True))
    nearest = np.searchsorted(lows, codes, "right") - 1
    otherwise = np.where(np.isnan(codes), -1, keys.index(OTHER) if OTHER in keys else -1)
    return np.where(codes <= highs[nearest], positions[nearest], otherwise)


def _widened(code: float, sign: int) -> float:
    """A file of 32-bit floats holds a code such as 0.1 to that precision only."""
    return code if code.is_integer() else code + sign * 1e-7 * abs(code)


def without_entry(codes: Iterable[float]) -> str:
    """The error for codes that have no class."""
    found = sorted(codes)
    listed = ", ".join(f"{code:.10g}" for code in found[:_MOST_LISTED])
    if len(found) > _MOST_LISTED:
        listed += f" and more, up to {found[-1]:.10g}"
    which = "code" if len(found) == 1 else "codes"
    return f"'classes' has no entry for the {which} {listed}; give each a value, or add {OTHER}: 0"
