"""Invasion fronts and wave trains."""

ENTRIES: dict[str, str] = {}
