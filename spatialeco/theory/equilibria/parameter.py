"""What moves with a parameter that is varied along a branch of equilibria."""

from collections.abc import Collection, Iterable

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.uniform_states import Source
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.map_checks import class_formulas
from spatialeco.spec.values import Expression


def moves_with(model: Model[PdeSpec], parameter: str, written: Iterable[object]) -> bool:
    """Whether any of the `written` formulas depends on a parameter, directly or through others."""
    section = model.spec.model
    trees = [section.expand(each) for each in written if isinstance(each, Expression)]
    used = formula.names(*trees)
    derived = [section.parameters[key] for key in used if key in section.parameters]
    derived += [
        each for key in used if key in section.maps for each in class_formulas(section.maps[key])
    ]
    return parameter in used or bool(derived and moves_with(model, parameter, derived))


def require_fixed_totals(
    model: Model[PdeSpec], parameter: str, source: Source, near: Collection[str] = ()
) -> None:
    """Raise `Undefined` for a point of a continuum that is arbitrary, or moves with the start."""
    if source == "nothing":
        raise Undefined("the equilibria form a continuum; give start.densities to fix its totals")
    start = [value for key, value in model.spec.start.densities.items() if key not in near]
    if (source == "start" or (source == "near" and near)) and moves_with(model, parameter, start):
        raise Undefined(
            f"{parameter} changes the start, and with it a conserved total; write one "
            "population as that total less the others"
        )
