"""Figures of waves and competing dispersers."""

FIGURES: list[str] = [
    "spatialeco.report.dispersal.proportions:proportion_figures",
    "spatialeco.report.dispersal.mechanism:mechanism_figures",
    "spatialeco.report.dispersal.spirals:spiral_figures",
]
