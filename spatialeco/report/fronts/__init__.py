"""Figures of fronts and wave trains."""

FIGURES: list[str] = []
