"""Adaptive dynamics."""

ENTRIES: dict[str, str] = {}
