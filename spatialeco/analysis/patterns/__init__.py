"""Stationary patterns."""

MEASUREMENTS: dict[str, str] = {}
