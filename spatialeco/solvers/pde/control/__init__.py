"""Step control: how long each step is, and how a recording time is reached."""

from spatialeco.model.discretisation import Discretisation
from spatialeco.solvers.pde.control.base import StepControl
from spatialeco.solvers.pde.control.sample import CellSample


def control_for(equations: Discretisation, start: CellSample, threads: int) -> StepControl:
    """The control that the spec's `time` asks for. A new one is registered here."""
    model = equations.model
    interrupted = model.pulses or model.environment.names or any(d.lag for d in model.delays)
    assert equations.spec.time
    # Only procedures can solve along links.
    solved = equations.linked and equations.spec.time.method == "crank_nicolson"
    match bool(equations.spec.step), bool(interrupted) or solved:
        case True, False:
            from spatialeco.solvers.pde.control.equal_steps import EqualSteps

            return EqualSteps(equations, start, threads)
        case True, True:
            from spatialeco.solvers.pde.control.interrupted_steps import InterruptedSteps

            return InterruptedSteps(equations, start, threads)
    from spatialeco.solvers.pde.control.error_control import ErrorControl
    from spatialeco.solvers.pde.control.lenience import lenient
    from spatialeco.solvers.pde.control.workings import Workings

    return ErrorControl(Workings(lenient(equations)), start, threads)
