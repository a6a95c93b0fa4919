"""Time schemes: each is a tableau and its properties. Nothing here compiles or imports numba."""

from spatialeco.solvers.pde.schemes.base import Scheme
from spatialeco.solvers.pde.schemes.rosenbrock import CRANK_NICOLSON
from spatialeco.solvers.pde.schemes.runge_kutta import EULER, HEUN, RK4

SCHEMES: dict[str, Scheme] = {
    "euler": EULER,
    "heun": HEUN,
    "rk4": RK4,
    "crank_nicolson": CRANK_NICOLSON,
}


def scheme_named(name: str) -> Scheme:
    """The scheme for a value of `time.method`."""
    return SCHEMES[name]


__all__ = ["SCHEMES", "Scheme", "scheme_named"]
