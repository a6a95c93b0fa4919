"""Figures of stochastic lattices."""

FIGURES: list[str] = [
    "spatialeco.report.lattice.occupancy:occupancy_figures",
    "spatialeco.report.lattice.fits:fit_figures",
    "spatialeco.report.lattice.trait:trait_figures",
]
