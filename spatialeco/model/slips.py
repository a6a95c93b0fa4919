"""Warnings of what a spec allows, but what does nothing, or not what it appears to."""

from collections.abc import Iterator

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid, Side
from spatialeco.formula import Node
from spatialeco.formula.kernels import NORMALISED, convolutions, unmarked
from spatialeco.model.equations import Model
from spatialeco.numerics import Array, Floats
from spatialeco.spec import SimulationSpec
from spatialeco.spec.classes import OTHER, class_of
from spatialeco.spec.errors import dotted

_LOST = 0.01  # of an even population, by one use of smooth()
# These can hold one value for a stretch of time, while their argument changes.
_STEPWISE = {"floor", "ceil", "round", "sign", "not", "and", "or", "min", "max"}
_STEPWISE |= {"<", "<=", ">", ">=", "==", "!="}


def slip_warnings(model: Model[SimulationSpec]) -> list[str]:
    """Each names its cause and its remedy."""
    found = (*_unused_classes(model.spec), *_instants(model), *_leaks(model))
    return list(dict.fromkeys(found))


def _unused_classes(spec: SimulationSpec) -> Iterator[str]:
    """With `other`, codes that are all wrong give a uniform map, and no error."""
    for key, (entry, path) in spec.files().items():
        listed = [code for code in entry.classes or () if code != OTHER]
        if not listed or key not in spec.grids:
            continue
        grid, held = spec.grids[key], ""
        if entry.in_shares:  # in the order of the classes, of which `other` is the last
            shares = np.moveaxis(grid, 1 if entry.times else 0, 0)
            used = bool((shares[: len(listed)] > 0).any())
        else:
            rows = grid.reshape(-1, grid.shape[-1])
            used = any((class_of(row, listed) >= 0).any() for row in rows)
            if not used and (codes := np.unique(grid[~np.isnan(grid)])).size:
                held = ", ".join(f"{code:.10g}" for code in codes[:8]) + ", ..." * (len(codes) > 8)
        if not used:
            yield (
                f"{dotted(path)}.classes: none of its codes occurs in {entry.file}"
                f"{held and f', which holds {held}'}, so every cell is '{OTHER}'; list the codes "
                "of the map's own legend, or check its band and the part of it that is used"
            )


def _sweeps_through(tree: Node) -> bool:
    """Whether a formula changes with t all the while, and so rests at no value."""
    changing = {formula.name("t")}
    for node in formula.walk(tree):
        if node.op == "where":
            changes = changing.issuperset(node.args[1:])
        elif node.op == "*":  # a factor that is a test can hold it at 0
            tested = any(arg.op in _STEPWISE for arg in node.args)
            changes = not (tested or changing.isdisjoint(node.args))
        else:
            changes = node.op not in _STEPWISE and not changing.isdisjoint(node.args)
        if changes:
            changing.add(node)
    return tree in changing


def _instants(model: Model[SimulationSpec]) -> Iterator[str]:
    """In continuous time, what holds for an instant adds nothing to a density."""
    for equation in () if model.spec.discrete else model.equations:
        for node in formula.walk(*equation.trees):
            if node.op in ("==", "!=") and any(map(_sweeps_through, node.args)):
                name = equation.population.species
                yield (
                    f"model.species.{name}: a test of t by {node.op} singles out an instant, which "
                    "in continuous time counts for nothing; for a sudden change write "
                    f"model.pulses: [{{at: 5, set: {{{name}: {name}/2}}}}] (or 'every' in place "
                    "of 'at'), and for a stretch of time a test such as 5 <= t < 6"
                )


def _along(values: Array, index: int) -> Floats:
    """Summed over all but one axis, which is counted from x."""
    return np.moveaxis(values, -1 - index, 0).reshape(values.shape[-1 - index], -1).sum(1)


def _lost_at_sides(grid: Grid, weights: Floats) -> float:
    """The share of an even population that these weights carry over reflecting sides."""
    lost = 0.0
    for index, axis in enumerate(grid.axes):
        living = np.ones(axis.count) if grid.habitat is None else _along(grid.habitat, index)
        offsets = _along(weights, index)
        beyond = np.cumsum(offsets[: len(offsets) // 2])[::-1][: axis.count]  # from each cell
        for side, inwards in zip(axis.sides, (living, living[::-1]), strict=True):
            if side is Side.REFLECTING:
                lost += float(beyond @ inwards[: len(beyond)] / living.sum())
    return lost


def _lost_at_edge(grid: Grid, weights: Floats) -> float:
    """Likewise into cells that are no habitat, if its edge reflects."""
    if grid.habitat is None or grid.edge is not Side.REFLECTING or grid.habitat.all():
        return 0.0
    sizes = list(zip(grid.shape, weights.shape, strict=True))
    padded, axes = [cells + width for cells, width in sizes], range(len(sizes))
    spectrum = np.fft.rfftn((~grid.habitat).astype(np.float32), padded, axes)
    spectrum *= np.fft.rfftn(weights.astype(np.float32), padded, axes)
    middle = tuple(slice(width // 2, width // 2 + cells) for cells, width in sizes)
    outside = np.fft.irfftn(spectrum, padded, axes)[middle]
    return float(outside[grid.habitat].mean())


def _leaks(model: Model[SimulationSpec]) -> Iterator[str]:
    """smooth() sees nothing beyond a side, though a reflecting one is meant to lose nobody."""
    trees = [tree for equation in model.equations for tree in equation.trees]
    trees += [tree for pulse in model.pulses for tree in pulse.changes.values()]
    smoothed = [node for node in convolutions(*trees) if unmarked(node.args[1])[0] == NORMALISED]
    if not (smoothed and isinstance(grid := model.domain, Grid) and grid.axes):
        return
    made_up = {node.args[1] for node in smoothed if node.args[0].op == "number"}
    for kernel in dict.fromkeys(node.args[1] for node in smoothed):
        weights = model.kernel(kernel).stencil
        sides, edge = _lost_at_sides(grid, weights), _lost_at_edge(grid, weights)
        if kernel in made_up or sides + edge < _LOST:
            continue
        where, key = (
            ("a reflecting side", "space.boundary")
            if sides >= edge
            else ("the habitat's reflecting edge", "space.habitat.edge")
        )
        remedy = "for a local average write smooth(n, f)/smooth(1, f)"
        if model.spec.discrete:
            remedy = (
                f"to turn them back use 'dispersal', {remedy}, and if the loss is meant set "
                f"{key}: absorbing"
            )
        yield (
            f"smooth() loses what passes {where}: about {min(sides + edge, 1):.0%} of an even "
            f"population, and far more near it; {remedy}"
        )
