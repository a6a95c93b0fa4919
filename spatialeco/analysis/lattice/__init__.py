"""Measurements on stochastic lattices."""

MEASUREMENTS: dict[str, str] = {}
