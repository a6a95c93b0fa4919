"""How waves and dispersal decide competition."""

MEASUREMENTS: dict[str, str] = {
    "waves": "spatialeco.analysis.dispersal.waves:measure_waves",
    "exclusion": "spatialeco.analysis.dispersal.exclusion:measure_exclusion",
    "redistribution": "spatialeco.analysis.dispersal.redistribution:measure_redistribution",
    "cores": "spatialeco.analysis.dispersal.cores:measure_cores",
    "uniformity": "spatialeco.analysis.dispersal.uniformity:measure_uniformity",
}
