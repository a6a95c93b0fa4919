"""An experiment runner for spatial ecology.

spec = spatialeco.load("model.yaml")
result = spatialeco.run(spec)
summary = spatialeco.analyze(result)
"""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

if TYPE_CHECKING:
    from spatialeco.solvers import RunFailure
    from spatialeco.spec import InputError, Spec, SpecError
    from spatialeco.workflow.api import analyze, load, run

__all__ = ["InputError", "RunFailure", "Spec", "SpecError", "analyze", "load", "run"]

# Imported on first use, so that the command line starts at once.
_HOMES = dict.fromkeys(("analyze", "load", "run"), "workflow.api")
_HOMES |= dict.fromkeys(("InputError", "Spec", "SpecError"), "spec") | {"RunFailure": "solvers"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'spatialeco' has no attribute '{name}'")
    return resolve_name(f"spatialeco.{_HOMES[name]}:{name}")
