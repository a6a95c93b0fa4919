"""One sub-package per kind. Each advances a state to a time; none does I/O."""

from pkgutil import resolve_name

from spatialeco.solvers.base import RunFailure, Solver
from spatialeco.spec import SimulationSpec

SOLVERS = {
    "pde": "spatialeco.solvers.pde.solver:PdeSolver",
    "cml": "spatialeco.solvers.cml.solver:CmlSolver",
    "ibm": "spatialeco.solvers.ibm.solver:IbmSolver",
    "automaton": "spatialeco.solvers.automaton.solver:AutomatonSolver",
}


def make_solver(spec: SimulationSpec, threads: int = 1) -> Solver:
    with spec.located():
        return resolve_name(SOLVERS[spec.model.kind])(spec, threads)


__all__ = ["SOLVERS", "RunFailure", "Solver", "make_solver"]
