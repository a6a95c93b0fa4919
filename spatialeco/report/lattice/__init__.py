"""Figures of stochastic lattices."""

FIGURES: list[str] = []
