"""Parameters and definitions, which may refer to one another in any order."""

from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter

from spatialeco.formula import Node, names
from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.values import Expression, Quantity, check_name, describe


def in_order(trees: Mapping[str, Node]) -> list[str]:
    """The names, each after those that its formula uses."""
    uses = {key: [used for used in names(tree) if used in trees] for key, tree in trees.items()}
    try:
        return list(TopologicalSorter(uses).static_order())
    except CycleError as error:
        circle = error.args[1]
        raise Mistake((circle[0],), f"defined in a circle: {' -> '.join(circle)}") from None


def read_parameters(written: object) -> dict[str, Expression]:
    """The formulas under `parameters`, by name."""
    if not isinstance(written, dict):
        raise Mistake((), f"expected a mapping of names to numbers, but found {describe(written)}")
    expressions = {}
    for key, value in written.items():
        try:
            expressions[check_name(key)] = Expression.read(value)
        except ValueError as error:
            advice = "put a space after the colon" if ":" in key else error
            raise Mistake((key,), str(advice)) from None
    return expressions


def parameter_values(
    expressions: Mapping[str, Expression], fixed: Mapping[str, float] | None = None
) -> dict[str, float]:
    """The value of each parameter. Those in `fixed` are taken as given, and others follow."""
    values = dict.fromkeys(expressions, 0.0) | dict(fixed or {})
    free = {key: item.tree for key, item in expressions.items() if key not in (fixed or {})}
    for key in in_order(free):
        with under(key):
            values[key] = Quantity.of(expressions[key], values)
    return values
