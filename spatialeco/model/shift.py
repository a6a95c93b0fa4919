"""A habitat that shifts at a steady speed, as it does under a changing climate.

Its formulas hold x and t only as x - ct (or y and t as y - ct), so it stands still in a frame that
moves at c.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.model.equations import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.seasons import forcings, pointwise, repeating
from spatialeco.model.terms import SIDES_IN_TIME
from spatialeco.numerics import Floats
from spatialeco.spec import SimulationSpec
from spatialeco.spec.space import SIDES

S = TypeVar("S", bound=SimulationSpec)

_COMPARISONS = ("<", "<=", ">", ">=")
_SAMPLES = 20_000


@dataclass(frozen=True)
class Shift:
    """Along axis 0 (x) or 1 (y)."""

    axis: int
    speed: float
    ring: bool  # whether the habitat goes round a periodic axis, and not off along an endless one


def _speeds(model: Model[S], place: str) -> Iterator[float]:
    """The c of each part of the formulas that is linear in a coordinate and in t."""
    for node in formula.walk(*forcings(model)):
        linear = node.args[0] - node.args[1] if node.op in _COMPARISONS else node
        slopes = [formula.differentiate(linear, by) for by in (place, "t")]
        if "t" in formula.names(node) and model.constants.keys() >= {*formula.names(*slopes)}:
            along, onwards = formula.evaluator(slopes)(model.constants)
            if along:
                yield -float(onwards / along) + 0.0


def _unchanged(model: Model[S], trees: list[Node], axis: int, length: float, time: float) -> bool:
    """Whether the formulas are the same after some time, some length further on."""
    random, axes = np.random.default_rng(0), model.grid.axes
    sizes = Reactions(model, types=True).scales.densities
    values: dict[str, Floats | float] = {**model.constants, "t": 0.0}
    for each, size in zip(model.equations, sizes, strict=True):
        values[each.name] = size * random.random(_SAMPLES)
    values |= {each.name: random.uniform(*each.extent, _SAMPLES) for each in axes}
    evaluate, place = formula.evaluator(trees), axes[axis].name
    now, then = evaluate(values), evaluate(values | {place: values[place] + length, "t": time})
    return all(
        np.allclose(a, b, 1e-6, 1e-9 * np.nanmax(abs(a)), equal_nan=True)
        for a, b in zip(now, then, strict=True)
    )


def shift_of(model: Model[S]) -> Shift | None:
    """None unless the equations depend on t, and only as a habitat that shifts."""
    trees = [pointwise(tree) for each in model.equations for tree in each.trees]
    fixed = set(model.spec.maps).intersection(formula.names(*trees))
    sides = any(use.term in SIDES_IN_TIME for use in model.uses)
    if fixed or sides or model.domain.habitat is not None or repeating(model):
        return None
    for index, axis in enumerate(model.grid.axes):
        for speed in dict.fromkeys(_speeds(model, axis.name)):
            crossing = axis.length / abs(speed) if speed else 1.0
            times = crossing * np.array([0.0137, 0.613, 7.31] if speed else [1e-9, 0.613, 1e9])
            if all(_unchanged(model, trees, index, speed * time, time) for time in times):
                ring = axis.periodic and _unchanged(model, trees, index, axis.length, 0.0)
                return Shift(index, speed, ring)
    return None


def lengthened(model: Model[S], axis: int, cells: int) -> Model[S]:
    """The model with more cells at each end of an axis, beyond which nobody lives."""
    space = model.spec.space
    assert space

    def along(values: tuple[float, ...], change: float) -> tuple[float, ...]:
        return tuple(value + change * (k == axis) for k, value in enumerate(values))

    more = cells * space.spacing[axis] if space.has_lengths else cells
    changes = {
        "size": along(space.size, 2 * more),
        "origin": along(space.origin or (0.0,) * len(space.size), -more),
        "cells": space.cells and along(space.cells, 2 * cells),
        "boundary": space.boundary.model_copy(update=dict.fromkeys(SIDES[axis], "absorbing")),
    }
    bare = model.spec.model.model_copy(update={"maps": {}})
    return Model(
        model.spec.model_copy(update={"space": space.model_copy(update=changes), "model": bare})
    )
