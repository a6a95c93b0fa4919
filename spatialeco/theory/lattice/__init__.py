"""Approximations and criteria for stochastic lattices."""

ENTRIES: dict[str, str] = {}
