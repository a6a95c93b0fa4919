"""Stationary patterns, and the position of a front in a chain of patches."""

MEASUREMENTS: dict[str, str] = {
    "pattern": "spatialeco.analysis.patterns.modes:measure_pattern",
    "chain_front": "spatialeco.analysis.patterns.chain:measure_chain_front",
}
