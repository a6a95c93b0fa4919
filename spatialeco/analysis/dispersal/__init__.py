"""How waves and dispersal decide competition."""

MEASUREMENTS: dict[str, str] = {
    "waves": "spatialeco.analysis.dispersal.waves:measure_waves",
    "exclusion": "spatialeco.analysis.dispersal.exclusion:measure_exclusion",
}
