"""Profiles along a trait axis, cycles at single places, and whether a run was well posed."""

MEASUREMENTS: dict[str, str] = {
    "traits": "spatialeco.analysis.traits.profiles:measure_traits",
    "cycles": "spatialeco.analysis.traits.cycles:measure_cycles",
    "posedness": "spatialeco.analysis.traits.posedness:measure_posedness",
}
