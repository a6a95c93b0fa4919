"""Figures of individuals."""

FIGURES: list[str] = []
