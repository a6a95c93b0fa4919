"""Figures of trait axes, uniform cycles and landscapes."""

FIGURES: list[str] = [
    "spatialeco.report.traits.landscape:landscape_figures",
    "spatialeco.report.traits.profiles:trait_figures",
    "spatialeco.report.traits.cycles:cycle_figures",
    "spatialeco.report.traits.floquet:floquet_figures",
]
