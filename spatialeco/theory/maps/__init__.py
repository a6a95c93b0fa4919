"""Attractors of maps."""

ENTRIES: dict[str, str] = {}
