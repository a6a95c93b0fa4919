"""An experiment runner for spatial ecology.

spec = spatialeco.load("model.yaml")
result = spatialeco.run(spec)
summary = spatialeco.analyze(result)
arrays = spatialeco.read(result)
"""

from typing import TYPE_CHECKING

__version__ = "0.1.0"

if TYPE_CHECKING:
    from spatialeco.solvers import RunFailure
    from spatialeco.spec import InputError, Spec, SpecError
    from spatialeco.workflow.api import analyze, load, read, run

__all__ = ["InputError", "RunFailure", "Spec", "SpecError", "analyze", "load", "read", "run"]


def __getattr__(name: str) -> object:
    """Each name is imported on first use, so that the command line starts at once."""
    if name in ("InputError", "Spec", "SpecError"):
        from spatialeco import spec

        return getattr(spec, name)
    if name == "RunFailure":
        from spatialeco.solvers import RunFailure

        return RunFailure
    if name in __all__:
        from spatialeco.workflow import api

        return getattr(api, name)
    raise AttributeError(f"module 'spatialeco' has no attribute '{name}'")
