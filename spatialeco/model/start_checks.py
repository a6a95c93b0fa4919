"""Warnings of a start that the grid does not hold as it was meant."""

from collections.abc import Sequence

import numpy as np

from spatialeco import formula
from spatialeco.formula import ZERO, Node
from spatialeco.formula.draws import draws_in
from spatialeco.model.start import row_blocks, start_formula, written_blocks
from spatialeco.numerics import Array, Flags
from spatialeco.spec import SimulationSpec
from spatialeco.spec.model import DensityRules
from spatialeco.spec.values import Expression

_REMEDY = "start.releases puts down an exact total on any grid"
_MUCH = 1.25  # the ratio of two totals that is worth a warning
_BROAD = 50_000  # cells: a start that fills so many is no small release, and is dear to sample
_SAMPLES = 200_000
_GENTLE = 0.25  # of the peak: a start that changes by less from cell to cell is resolved
_GOLDEN = (5**0.5 - 1) / 2


def start_warnings(spec: SimulationSpec) -> list[str]:
    """Of formulas that give nothing or depend on the grid, and of a species left out."""
    found = [
        _formula_warning(spec, key, start_formula(spec, key))
        for key, density in spec.start.densities.items()
        if isinstance(density, Expression) and spec.space
    ]
    return [text for text in found if text] + _left_out(spec)


def _left_out(spec: SimulationSpec) -> list[str]:
    """Releases let `densities` leave a species out, and with a `growth` it then stays out."""
    if not (spec.start.releases and spec.time and spec.start.needs_densities):
        return []
    named = {*spec.start.densities, *(release.population for release in spec.start.releases)}
    return [
        f"'{label}' has neither a starting density nor a release, so it starts absent; "
        f"write {label}: 0 under start.densities if that is meant"
        for label, types in spec.model.species.items()
        if not named & {label, *types}
        and all(isinstance(r, DensityRules) and r.terms().per_capita for r in types.values())
    ]


def _switched_off(tree: Node, constants: dict[str, float]) -> bool:
    """Whether a factor of 0 makes the formula 0 on purpose, as in a sweep over its height."""

    def simplified(node: Node) -> Node:
        if node.op == "name":
            return formula.number(constants[node.name]) if node.name in constants else node
        if node.op in ("*", "/", "neg") and ZERO in node.args[: 1 + (node.op == "*")]:
            return ZERO
        if node.op == "where" and node.args[1] is node.args[2]:
            return node.args[1]
        if node.op not in formula.RANDOM and all(arg.op == "number" for arg in node.args):
            return formula.number(formula.evaluate(node, {}))
        return node

    return formula.rewrite(tree, simplified) is ZERO


def _formula_warning(spec: SimulationSpec, key: str, tree: Node) -> str | None:
    assert spec.space
    constants, used = spec.model.constants(), set(formula.names(tree))
    if draws_in(tree):  # which may leave any number of cells empty
        return None
    if not used & set(spec.axes) or _switched_off(tree, constants):
        return None
    habitat = spec.habitat()
    held, count = np.zeros(spec.shape, bool), 0
    for rows, block in zip(row_blocks(spec.shape), written_blocks(spec, key), strict=True):
        held[rows] = (block != 0) & (True if habitat is None else habitat[rows])
        count += int((held[rows] & (abs(block) > 1e-6 * abs(block).max())).sum())
        if count > _BROAD:
            return None
    subject = f"start.densities.{key}"
    if not held.any():
        where = "cell" if habitat is None else "cell of the habitat"
        return f"{subject} is 0 at the centre of every {where}, so it gives nothing; {_REMEDY}"
    if not spec.space.has_lengths or formula.calls(tree) & formula.RANDOM.keys():
        return None
    totals = _totals(spec, tree, held, habitat)
    if totals is None or max(totals) <= _MUCH * min(totals):
        return None
    coarse, fine = totals
    return (
        f"{subject} is too narrow for the cells: it comes to {coarse:.3g} in all on this grid, but "
        f"to {fine:.3g} on a finer one; {_REMEDY}"
    )


def _around(held: Flags) -> tuple[slice, ...]:
    """The box of the cells that hold something, with their neighbours."""
    box = []
    for axis in range(held.ndim):
        at = np.flatnonzero(held.any(axis=tuple(set(range(held.ndim)) - {axis})))
        box.append(slice(max(at[0] - 2, 0), at[-1] + 3))
    return tuple(box)


def _totals(
    spec: SimulationSpec, tree: Node, held: Flags, habitat: Flags | None
) -> tuple[float, float] | None:
    """The formula's total size from the centres of the cells, and from many points in each.

    None if it is too smooth for them to differ much.
    """
    assert spec.space
    spacing, box = spec.space.spacing, _around(held)
    places = {k: np.broadcast_to(v, spec.shape)[box] for k, v in spec.place_values().items()}
    known = spec.model.constants() | {"t": -float(spec.start.spin_up)}
    evaluate, living = formula.evaluator([tree]), True if habitat is None else habitat[box]

    def sizes(shifts: Sequence[float] | Array) -> Array:
        along = zip(spec.axes, shifts, spacing, strict=False)
        moved = {axis: places[axis] + shift * h for axis, shift, h in along}
        values = abs(evaluate(known | places | moved)[0])
        return np.where(living & np.isfinite(values), values, 0.0)

    centred = sizes((0.0, 0.0))
    steps = (abs(np.diff(centred, axis=axis)).max(initial=0) for axis in range(centred.ndim))
    if max(steps) < _GENTLE * centred.max():
        return None
    inner = _around(centred >= 1e-6 * centred.max())
    places = {key: value[inner] for key, value in places.items()}
    living = living if habitat is None else habitat[box][inner]
    count = int(np.clip(_SAMPLES // centred[inner].size, 8, 144))
    points = np.arange(count).reshape(-1, *[1] * centred.ndim)  # of a Fibonacci lattice in a cell
    shifts = np.stack([(points + 0.5) / count, (points * _GOLDEN + 0.25) % 1]) - 0.5
    size = 1.0 if spec.counted else float(np.prod(spacing))
    fine = sizes(shifts).sum() / count
    return float(centred[inner].sum()) * size, float(fine) * size
