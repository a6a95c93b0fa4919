"""Figures of trait axes, uniform cycles and landscapes."""

FIGURES: list[str] = []
