"""Figures of invasion fronts and wave trains."""

FIGURES: list[str] = [
    "spatialeco.report.fronts.invasion:invasion_figures",
    "spatialeco.report.fronts.trains:train_figures",
]
