"""YAML to frozen, fully resolved objects, with errors that give file, line and cause."""

from spatialeco.spec.document import Document, parse_settings
from spatialeco.spec.errors import InputError, Mistake, SpecError
from spatialeco.spec.kinds import resolve
from spatialeco.spec.simulation import SimulationSpec
from spatialeco.spec.spec import Spec

__all__ = [
    "Document",
    "InputError",
    "Mistake",
    "SimulationSpec",
    "Spec",
    "SpecError",
    "parse_settings",
    "resolve",
]
