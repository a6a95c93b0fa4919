"""One sub-package per kind. Each advances a state to a time; none does I/O."""

from pkgutil import resolve_name

from spatialeco.solvers.base import RunFailure, Solver
from spatialeco.spec import SimulationSpec

SOLVERS: dict[str, str]  # each kind's class by its dotted name, for scripts: see `__getattr__`


def solver_class(kind: str) -> type[Solver]:
    """The solver for a `model.kind`. Only the one that is asked for is imported."""
    match kind:
        case "pde":
            from spatialeco.solvers.pde.solver import PdeSolver

            return PdeSolver
        case "cml":
            from spatialeco.solvers.cml.solver import CmlSolver

            return CmlSolver
        case "ibm":
            from spatialeco.solvers.ibm.solver import IbmSolver

            return IbmSolver
        case "automaton":
            from spatialeco.solvers.automaton.solver import AutomatonSolver

            return AutomatonSolver
    raise KeyError(kind)


def make_solver(spec: SimulationSpec, threads: int = 1) -> Solver:
    """The spec's solver, checked but not yet started."""
    kind, table = spec.model.kind, globals().get("SOLVERS", {})
    with spec.located():
        return (resolve_name(table[kind]) if kind in table else solver_class(kind))(spec, threads)


def __getattr__(name: str) -> dict[str, str]:
    """`SOLVERS` imports every solver, so it is made on first use. `make_solver` obeys edits."""
    if name != "SOLVERS":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    classes = {kind: solver_class(kind) for kind in ("pde", "cml", "ibm", "automaton")}
    globals()[name] = {kind: f"{c.__module__}:{c.__name__}" for kind, c in classes.items()}
    return globals()[name]


__all__ = ["SOLVERS", "RunFailure", "Solver", "make_solver"]
