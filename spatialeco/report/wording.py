"""Summary values as people read them."""

from typing import Any

_MOST_ITEMS = 8


def worded(value: Any) -> str:
    if isinstance(value, list):
        more = f", ... ({len(value)})" if len(value) > _MOST_ITEMS else ""
        return f"[{', '.join(map(worded, value[:_MOST_ITEMS]))}{more}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
