"""Numbers, lists and states as they stand in a sentence."""

import math
from collections.abc import Iterable, Mapping, Sequence

_MOST_ITEMS = 6


def number(value: float, digits: int = 3) -> str:
    """To this many significant digits, but whole up to a million. None raises TypeError."""
    if 10 ** (digits - 1) <= abs(value) < 1e6:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def estimate(value: float, error: float | None, digits: int = 3) -> str:
    """With its error, to the place that the error leaves. One under a millionth is left out."""
    if not error or error < 1e-6 * abs(value):
        return number(value, digits)
    place = math.floor(math.log10(error / 2.95))  # two digits up to 29, and one from 3
    if -5 <= place < 4 and abs(value) < 1e6:
        rounded = (round(each, -place) + 0.0 for each in (value, error))
        return " ± ".join(f"{each:.{max(-place, 0)}f}" for each in rounded)
    known = math.floor(math.log10(abs(value) or error)) - place + 1
    part = error / (abs(value) or error)  # easier to read than a row of zeros
    spread = f"{number(100 * part, 2)}%" if part < 0.1 else number(error, 2)
    return f"{number(value, max(known, 1))} ± {spread}"


def percent(share: float) -> str:
    """Never rounded to all or to nothing, unless it is that."""
    if 0 < share < 0.001:
        return "under 0.1%"
    if 0.999 < share < 1:
        return "over 99.9%"
    return f"{number(100 * share, 3 if share > 0.99 else 2)}%"


def span(ends: Sequence[float]) -> str:
    """As in '0.5 to 2', with the digits that tell the two apart."""
    low, high = ends
    digits = next((n for n in (3, 4, 5, 6) if number(low, n) != number(high, n)), None)
    return number(low) if digits is None else f"{number(low, digits)} to {number(high, digits)}"


def counted(count: int, noun: str, plural: str = "") -> str:
    """As in 'no fold', '1 fold' and '2 folds'."""
    if count < 2:
        return f"{count or 'no'} {noun}"
    return f"{count} {plural or noun + 's'}"


def listed(items: Iterable[str], most: int = _MOST_ITEMS) -> str:
    """As in 'a, b and c'. A long list ends with the number that is left out."""
    words = list(items)
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def state(densities: Mapping[str, float]) -> str:
    """As in 'n = 1, p = 0'."""
    pairs = [f"{name} = {number(value)}" for name, value in densities.items()]
    return ", ".join(pairs[:_MOST_ITEMS] + ["..."] * (len(pairs) > _MOST_ITEMS))


def plain(value: object, digits: int = 3) -> str:
    """Any value of a summary."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int | float):
        return number(value, digits)
    if isinstance(value, list):
        items = [plain(item, digits) for item in value[:_MOST_ITEMS]]
        return f"[{', '.join(items + ['...'] * (len(value) > _MOST_ITEMS))}]"
    return "no value" if value is None else str(value)


def words(key: str) -> str:
    """A key or a label of the summary, such as 'out_of_phase', with spaces."""
    return key.replace("_", " ")
