"""The stability of uniform cycles."""

ENTRIES: dict[str, str] = {"floquet": "spatialeco.theory.cycles.floquet:floquet"}
