"""Step control: how long each step is, and how a recording time is reached."""

from spatialeco.solvers.pde.control.base import StepControl
from spatialeco.solvers.pde.control.equal_steps import AutomaticStep, FixedStep
from spatialeco.solvers.pde.control.limits import StepLimits
from spatialeco.solvers.pde.control.sample import CellSample


def control_for(limits: StepLimits, start: CellSample) -> StepControl:
    """The control that the spec's `time` asks for. A new one is registered here."""
    step = limits.spec.step
    return FixedStep(limits, start, step) if step else AutomaticStep(limits, start)
