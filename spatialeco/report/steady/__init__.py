"""Figures of equilibria, patterns and steady states."""

FIGURES: list[str] = []
