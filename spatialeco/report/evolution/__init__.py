"""Figures of adaptive dynamics and attractors."""

FIGURES: list[str] = []
