"""Turing patterns, persistence, steady states and their branches, fronts, and thresholds."""

ENTRIES: dict[str, str] = {
    "turing": "spatialeco.theory.steady.turing:turing",
    "persistence": "spatialeco.theory.steady.persistence:persistence",
    "steady_state": "spatialeco.theory.steady.states:steady_state",
    "steady_family": "spatialeco.theory.steady.states:steady_family",
    "continuation": "spatialeco.theory.steady.continuation:continuation",
    "phase_plane": "spatialeco.theory.steady.phase_plane:phase_plane",
    "front_profile": "spatialeco.theory.steady.front_profile:front_profile",
    "threshold": "spatialeco.theory.steady.threshold:threshold",
    "thresholds": "spatialeco.theory.steady.threshold:thresholds",
}
