"""Invasion fronts and wave trains."""

ENTRIES: dict[str, str] = {"equilibria": "spatialeco.theory.equilibria:equilibria"}
