"""Figures of adaptive dynamics and attractors."""

FIGURES: list[str] = [
    "spatialeco.report.evolution.invasibility:invasibility_figures",
    "spatialeco.report.evolution.strategies:diagram_figures",
    "spatialeco.report.evolution.attractors:attractor_figures",
    "spatialeco.report.evolution.bifurcations:bifurcation_figures",
]
