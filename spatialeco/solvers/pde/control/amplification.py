"""Which populations can make much of a very small density, so that it must be followed closely."""

from collections.abc import Sequence

import numpy as np

from spatialeco import formula
from spatialeco.formula import ZERO, Node, name, number
from spatialeco.formula.bounds import Interval, enclosure
from spatialeco.model import Model
from spatialeco.numerics import Flags
from spatialeco.spec.kinds.pde import PdeSpec

_HUGE = 1e60


def _in_one_cell(node: Node) -> Node:
    if node.op in formula.DERIVATIVES:
        return ZERO
    return node.args[0] if node.op in formula.OPERATORS else node


def may_multiply(model: Model[PdeSpec], signed: Sequence[bool]) -> Flags:
    """False for a population only if bounds prove that it leads to no loop of births when rare.

    One gives birth to another, or to itself, if more of it raises the other's rate where both are
    absent. A pulse may multiply any population that it names.
    """
    labels = [each.name for each in model.equations]
    reactions = [formula.rewrite(each.reaction, _in_one_cell) for each in model.equations]
    anything = Interval(number(-_HUGE), number(_HUGE))
    ranges = {
        label: anything for label in formula.names(*reactions) if label not in model.constants
    }
    for label, may_be_negative in zip(labels, signed, strict=True):
        ranges[label] = anything if may_be_negative else Interval(ZERO, anything.high)
    pulsed = formula.names(*(tree for pulse in model.pulses for tree in pulse.changes.values()))
    births = np.diag([label in pulsed for label in labels])

    def raises(parent: str, child: int) -> bool:
        slope = formula.differentiate(reactions[child], parent)
        slope = formula.substitute(slope, {name(parent): ZERO, name(labels[child]): ZERO})
        return not formula.evaluate(enclosure(slope, ranges).high, model.constants) <= 0

    for child, label in enumerate(labels):
        births[child, child] |= raises(label, child)
    for child, reaction in enumerate(reactions):
        for parent in set(formula.names(reaction)) & {*labels} - {labels[child]}:
            if not births[labels.index(parent), labels.index(parent)]:
                births[labels.index(parent), child] = raises(parent, child)
    found = np.ones(len(labels), bool)
    for _ in labels:  # a line of descent that is longer than the list has a loop
        found[...] = (births & found).any(axis=1)
    return found & ~np.array(signed, bool)
