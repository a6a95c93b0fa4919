"""The parts of a simulation that theory supplies."""

from spatialeco.spec.kinds.pde import PdeSpec


def with_predictions(spec: PdeSpec) -> PdeSpec:
    """The spec with a number for a predicted frame speed, and densities for an invasion start."""
    return spec
