"""Figures of equilibria, patterns and steady states."""

FIGURES: list[str] = [
    "spatialeco.report.steady.patterns:pattern_figures",
    "spatialeco.report.steady.profiles:profile_figures",
    "spatialeco.report.steady.branches:branch_figures",
    "spatialeco.report.steady.fronts:front_figures",
]
