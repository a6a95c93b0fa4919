"""Summary values as people read them."""

_MOST_ITEMS = 8


def worded(value: object) -> str:
    """Six significant digits, a dash for no value, and only the start of a long list."""
    if isinstance(value, list):
        more = f", ... ({len(value)})" if len(value) > _MOST_ITEMS else ""
        return f"[{', '.join(map(worded, value[:_MOST_ITEMS]))}{more}]"
    if isinstance(value, bool):
        return str(value).lower()
    return "-" if value is None else f"{value:.6g}" if isinstance(value, float) else str(value)
