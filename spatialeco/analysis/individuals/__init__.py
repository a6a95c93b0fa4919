"""Measurements on individuals."""

MEASUREMENTS: dict[str, str] = {}
