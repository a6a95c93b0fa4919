"""Adaptive dynamics."""

ENTRIES: dict[str, str] = {
    "invasibility": "spatialeco.theory.evolution.invasibility:invasibility",
    "singular_diagram": "spatialeco.theory.evolution.diagram:singular_diagram",
}
