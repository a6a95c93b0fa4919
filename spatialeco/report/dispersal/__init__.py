"""Figures of waves and competing dispersers."""

FIGURES: list[str] = ["spatialeco.report.dispersal.proportions:proportion_figures"]
