"""The draws of poisson() and binomial(): their streams, their values by NumPy, and their faults.

Each draw that is written has a stream of its own, so a definition's draw is shared by its uses, and
two with the same text are independent. A definition is drawn apart where it means something else:
for a population that has its own value of a parameter in it, and for each pulse if it uses a
density, which has changed by then.

A keyed draw is poisson(m, key, t). As it is a function of these and of the cell, a kernel and NumPy
agree on it, and delayed() finds the very draw of an earlier generation.
"""

import hashlib
import math
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import DRAWS, Node
from spatialeco.formula.draws import arguments, draws_in
from spatialeco.numerics import Array, Flags, Floats
from spatialeco.spec.model import Community, Population, Rules
from spatialeco.spec.values import Expression

_KEY, _DEFINED = "@draw ", "@draw of "  # how the names of keys begin


class BadDraw(ValueError):
    """A draw's arguments are out of range. `index` is that of the cell in a field."""

    def __init__(self, cause: str, advice: str, index: tuple[int, ...]) -> None:
        super().__init__(cause)
        self.cause, self.advice, self.index = cause, advice, index


def _numbered_within(tree: Node, scope: str) -> Node:
    def keyed(node: Node) -> Node:
        if node.op not in DRAWS:
            return node
        key = formula.name(f"{scope} {node.args[-1].value:g}")
        return formula.apply(node.op, *arguments(node), key, formula.name("t"))

    return formula.rewrite(tree, keyed)


def keyed(
    section: Community[Rules],
    written: Expression,
    population: Population[Rules] | None,
    stage: str,
    label: str,
    definitions: Mapping[str, Node] | None = None,
) -> Node:
    """A formula, expanded, whose draws have their keys.

    stage: what it is part of, such as the start or a pulse.
    label: tells it from the other formulas of that stage.
    definitions: trees to use in place of the section's, not yet expanded.
    """
    if not definitions:
        if not draws_in(plain := section.expand(written, population)):
            return plain
        definitions = {key: each.tree for key, each in section.define.items()}
    defined = {key: _numbered_within(each, _DEFINED + key) for key, each in definitions.items()}
    tree = _numbered_within(written.tree, f"{_KEY}in {stage} {label}")
    while defined.keys() & set(formula.names(tree)):
        tree = formula.substitute(tree, defined)
    tree = section.expand(Expression(written.source, tree), population)

    def apart(node: Node) -> Node:
        if node.op not in DRAWS or not node.args[-2].name.startswith(_DEFINED):
            return node
        key, used = node.args[-2].name, formula.names(*arguments(node))
        if population and any(each.startswith(f"{population.name}.") for each in used):
            key += f" for {population.name}"
        if set(used).intersection(section.densities):
            key += f" in {stage}"
        return formula.apply(node.op, *arguments(node), formula.name(key), node.args[-1])

    return formula.rewrite(tree, apart)


def keys(seed: int, *trees: Node) -> dict[str, float]:
    """The value of each key that the trees name: a whole number that a float holds exactly."""
    labels = (draw.args[-2].name for draw in draws_in(*trees))
    digests = {each: hashlib.sha256(f"{seed} {each}".encode()).digest() for each in labels}
    return {each: float(int.from_bytes(digest[:8]) >> 11) for each, digest in digests.items()}


def samplers(shape: tuple[int, ...], first: int = 0) -> dict[str, Callable[..., Floats]]:
    """The draws for `formula.evaluate`, on a field or on a block whose first cell has a number."""

    def drawn(function: str, *values: Any) -> Floats:
        from spatialeco.jit import counts

        *given, key, time = values
        flat = np.empty((len(given), math.prod(shape)))
        for row, each in zip(flat, given, strict=True):
            row.reshape(shape)[...] = each
        addresses = [row.ctypes.data for row in flat]
        getattr(counts, function)(*addresses, float(key), float(time), first, flat.shape[1])
        return flat[0].reshape(shape)

    return {function: partial(drawn, function) for function in DRAWS}


def refuse_bad_draws(
    tree: Node, value: Callable[[Node], Array], habitat: Flags | None, owner: str
) -> None:
    """Raise `BadDraw` for the first draw that a formula needs, and that has bad arguments.

    value: gives the field of any part of the formula.
    owner: words for whose formula it is.
    """
    everywhere = np.array(True) if habitat is None else habitat
    needed: dict[Node, Array] = {tree: everywhere}
    for node in reversed(formula.walk(tree)):
        if node not in needed or not draws_in(node):
            continue
        cells = [everywhere if node.op in ("convolve", "mean") else needed[node]] * len(node.args)
        if node.op == "where":
            taken = value(node.args[0]) != 0
            cells[1:] = cells[0] & taken, cells[0] & ~taken
        for arg, each in zip(node.args, cells, strict=True):
            needed[arg] = needed.get(arg, np.array(False)) | each
    for draw in draws_in(tree):
        if (bad := np.isnan(value(draw)) & needed[draw]).any():
            index = tuple(map(int, np.unravel_index(np.argmax(bad), bad.shape)))
            given = [float(value(arg)[index]) for arg in arguments(draw)]
            key = draw.args[-2].name
            if key.startswith(_DEFINED):
                owner = f"the definition '{key.removeprefix(_DEFINED).split()[0]}'"
            cause, advice = _fault(*given)
            raise BadDraw(f"{draw.op}() in {owner} has {cause}", advice, index)


def _fault(first: float, chance: float | None = None) -> tuple[str, str]:
    """What is wrong with a draw's arguments, and what to do."""
    from spatialeco.jit.counts import ROUND_OFF

    what = "a mean" if chance is None else "a number of trials"
    if not math.isfinite(first):
        return f"{what} of {first:g}", "The formulas blow up or are undefined there"
    if chance is None or first < -ROUND_OFF:
        return f"{what} of {first:.6g}", "It cannot be negative; write max(..., 0) if that is meant"
    if abs(first - round(first)) > ROUND_OFF * max(round(first), 1):
        return f"{what} of {first:.12g}", (
            "It must be whole, and 'dispersal' moves shares of individuals; start from whole "
            "numbers, and draw poisson(n*p), or write binomial(round(n), p)"
        )
    advice = "It must be from 0 to 1; the chance that an event of rate r happens is 1 - exp(-r)"
    return f"a chance of {chance:.12g}", advice
