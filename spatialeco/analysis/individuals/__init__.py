"""Measurements on individuals."""

MEASUREMENTS: dict[str, str] = {
    "individuals": "spatialeco.analysis.individuals.census:measure_census",
}
