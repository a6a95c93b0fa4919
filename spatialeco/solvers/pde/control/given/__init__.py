"""A step that the spec gives: it is refused if unstable, else obeyed, and watched for errors."""

from spatialeco.solvers.pde.control.given.watch import GivenStep

__all__ = ["GivenStep"]
