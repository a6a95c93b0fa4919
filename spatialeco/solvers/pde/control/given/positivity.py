"""Which populations the equations provably keep from turning negative.

They do if no rate is negative where its population is 0 and the others are not negative: the
equations are then quasi-positive. Diffusion and currents cannot take from an empty cell.
"""

from collections.abc import Collection

from spatialeco import formula
from spatialeco.formula import ZERO, Node, apply, name, number
from spatialeco.formula.bounds import Interval, enclosure
from spatialeco.model.discretisation import Discretisation

_HUGE = 1e60
_ANYTHING, _NOT_NEGATIVE = Interval(number(-_HUGE), number(_HUGE)), Interval(ZERO, number(_HUGE))


def kept_positive(equations: Discretisation, signed: Collection[str]) -> set[str]:
    """`signed` are those that the start or a pulse has made negative."""
    kept = {
        label
        for label in equations.populations
        if label not in signed and not equations.frame_speed and _sides_are_safe(equations, label)
    }
    rates = {each.name: each.local for each in equations.model.equations if not each.per_capita}
    while lost := {u for u in kept & rates.keys() if not _holds(equations, u, rates[u], kept)}:
        kept -= lost
    return kept


def _sides_are_safe(equations: Discretisation, label: str) -> bool:
    sides = (equations.condition(label, *face) for face in equations.faces())
    return not any(side.written or side.number < 0 for side in sides)


def _holds(equations: Discretisation, label: str, rate: Node, kept: set[str]) -> bool:
    model = equations.model
    ranges = {u: _NOT_NEGATIVE if u in kept else _ANYTHING for u in equations.populations}
    ranges["t"] = Interval(number(-equations.spec.start.spin_up), number(_HUGE))
    for key, values in equations.domain.places().items():
        known = Interval(number(float(values.min())), number(float(values.max())))
        ranges[key] = _ANYTHING if key in model.environment.names else known

    def not_negative(tree: Node) -> bool:
        return bool(formula.evaluate(enclosure(tree, ranges).low, model.constants) >= 0)

    def as_name(node: Node) -> Node:
        """An operator reads other cells or times, where the population need not be 0."""
        if node.op not in formula.OPERATORS:
            return node
        if node.op in formula.DERIVATIVES:
            safe = node is apply("lap", name(label))
        else:
            weighted = node.op != "convolve" or model.kernel(node.args[1]).weights.min() >= 0
            safe = weighted and not_negative(node.args[0])
        ranges[key := f"@operator{len(ranges)}"] = _NOT_NEGATIVE if safe else _ANYTHING
        return name(key)

    return not_negative(formula.substitute(formula.rewrite(rate, as_name), {name(label): ZERO}))


def vanishes_with(tree: Node, label: str) -> bool:
    """Whether each term of a formula has this population as a factor."""
    if not tree.args:
        return tree is ZERO or tree.name == label
    found = [vanishes_with(arg, label) for arg in tree.args]
    match tree.op:
        case "*":
            return any(found)
        case "/" | "^":
            return found[0]
        case "where":
            return all(found[1:])
    return tree.op in ("+", "-", "neg") and all(found)
