"""The stability of uniform cycles."""

ENTRIES: dict[str, str] = {}
