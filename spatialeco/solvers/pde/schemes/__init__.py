"""Time schemes: each is a tableau and its properties. Nothing here compiles or imports numba."""

from dataclasses import replace

from spatialeco.solvers.pde.schemes.base import Scheme
from spatialeco.solvers.pde.schemes.embedded import DORMAND_PRINCE, as_written, with_estimate
from spatialeco.solvers.pde.schemes.linearly_implicit import RODAS4, ROS34PW2, with_jacobian
from spatialeco.solvers.pde.schemes.procedure import EmbeddedScheme
from spatialeco.solvers.pde.schemes.rosenbrock import CRANK_NICOLSON, Rosenbrock
from spatialeco.solvers.pde.schemes.runge_kutta import EULER, HEUN, RK4, RungeKutta
from spatialeco.solvers.pde.schemes.stabilised import RKC, RKG2

SCHEMES: dict[str, Scheme] = {
    "euler": EULER,
    "heun": HEUN,
    "rk4": RK4,
    "crank_nicolson": CRANK_NICOLSON,
}

_STRICT = tuple(replace(scheme, slack=scheme.slack / 2) for scheme in (RKC, RKG2))


def scheme_named(name: str) -> Scheme:
    """The scheme for a value of `time.method` other than auto."""
    return SCHEMES[name]


def plain_scheme(name: str) -> EmbeddedScheme:
    """The same, as procedures that take one of its steps."""
    scheme = SCHEMES[name]
    if isinstance(scheme, Rosenbrock):
        return with_jacobian(name, scheme)
    assert isinstance(scheme, RungeKutta)
    return as_written(name, scheme)


def first_scheme(name: str) -> EmbeddedScheme:
    """The one with which a run under error control begins."""
    if name == "auto":
        return DORMAND_PRINCE
    scheme = SCHEMES[name]
    return with_estimate(name, scheme) if isinstance(scheme, RungeKutta) else plain_scheme(name)


def stiff_schemes(exact_jacobian: bool) -> tuple[EmbeddedScheme, ...]:
    """Those that `method: auto` may go on to.

    The second replaces the first once that has made a density negative. The last is the one for
    any stiffness.
    """
    if exact_jacobian:  # beside a scheme of order 4, those of order 2 must earn their place
        return (*_STRICT, RODAS4)
    return RKC, RKG2, ROS34PW2


__all__ = [
    "SCHEMES",
    "EmbeddedScheme",
    "Scheme",
    "first_scheme",
    "plain_scheme",
    "scheme_named",
    "stiff_schemes",
]
