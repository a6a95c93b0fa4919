"""Equilibria, Turing patterns, steady states and thresholds."""

ENTRIES: dict[str, str] = {
    "threshold": "spatialeco.theory.steady.threshold:threshold",
    "thresholds": "spatialeco.theory.steady.threshold:thresholds",
}
