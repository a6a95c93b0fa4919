"""The table of theory entries, and running those that a spec asks for.

An entry is a function (spec, options) that returns `Findings`, or a list or dict of them, and says
so in its annotation. It raises `Undefined` when an assumption fails or a search does not converge.
"""

from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, get_type_hints

from pydantic import TypeAdapter

from spatialeco.spec import Spec
from spatialeco.theory import cycles, evolution, lattice, maps, steady, waves
from spatialeco.theory.findings import Undefined, plain

# Each sub-package names its functions as "module:function", so that only those used are imported.
ENTRIES: dict[str, str] = (
    steady.ENTRIES
    | waves.ENTRIES
    | cycles.ENTRIES
    | maps.ENTRIES
    | lattice.ENTRIES
    | evolution.ENTRIES
)


def compute(spec: Spec, entry: str) -> Any:
    """One entry that the spec asks for. Raises `Undefined`."""
    with spec.located():
        return resolve_name(ENTRIES[entry])(spec, spec.theory.asked()[entry])


def predictions(spec: Spec) -> dict[str, Any]:
    """Every entry that the spec asks for, as plain data for the result file."""
    found = {}
    for entry in spec.theory.asked():
        try:
            found[entry] = plain(compute(spec, entry))
        except Undefined as why:
            found[entry] = str(why)
    return found


def restored(stored: Mapping[str, Any]) -> dict[str, Any]:
    """`predictions` as typed objects again, with an `Undefined` for each that had no value."""
    found: dict[str, Any] = {}
    for entry, tree in stored.items():
        if isinstance(tree, str):
            found[entry] = Undefined(tree)
        else:
            kind = get_type_hints(resolve_name(ENTRIES[entry]))["return"]
            found[entry] = TypeAdapter(kind).validate_python(tree)
    return found
