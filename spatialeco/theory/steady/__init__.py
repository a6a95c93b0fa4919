"""Equilibria, Turing patterns, steady states and thresholds."""

ENTRIES: dict[str, str] = {}
