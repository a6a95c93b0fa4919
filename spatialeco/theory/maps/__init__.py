"""Attractors of maps."""

ENTRIES: dict[str, str] = {
    "attractors": "spatialeco.theory.maps.attractors:attractors",
    "bifurcation_diagram": "spatialeco.theory.maps.diagrams:bifurcation_diagram",
    "attractor_chart": "spatialeco.theory.maps.diagrams:attractor_chart",
    "periodic_orbits": "spatialeco.theory.maps.periodic:periodic_orbits",
    "synchronous_orbit": "spatialeco.theory.maps.synchronous:synchronous_orbit",
}
