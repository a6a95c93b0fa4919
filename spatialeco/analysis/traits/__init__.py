"""Profiles along a trait axis."""

MEASUREMENTS: dict[str, str] = {}
