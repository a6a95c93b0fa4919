"""Measurements on stochastic lattices."""

MEASUREMENTS: dict[str, str] = {
    "lattice": "spatialeco.analysis.lattice.measure:measure_lattice",
    "front": "spatialeco.analysis.lattice.front:measure_front",
}
