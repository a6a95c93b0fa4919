"""The spec's starting densities as arrays."""

import zlib
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.solvers.base import Array
from spatialeco.spec import Mistake, SimulationSpec
from spatialeco.spec.values import Expression

_BLOCK = 1 << 18  # cells evaluated at once, so that a large grid needs no large temporaries


def row_blocks(shape: tuple[int, ...]) -> list[Any]:
    """Indices that cover a field in blocks of whole rows."""
    if len(shape) < 2:
        return [...]
    rows = max(_BLOCK // shape[1], 1)
    return [slice(first, min(first + rows, shape[0])) for first in range(0, shape[0], rows)]


def written_blocks(spec: SimulationSpec, key: str) -> Iterator[Array]:
    """The blocks of one entry of `start.densities`. Each random() has a stream of its own."""
    density = spec.start.densities[key]
    streams: dict[float, np.random.Generator] = {}
    shape: tuple[int, ...] = ()

    def stream(draw: float) -> np.random.Generator:
        seed = np.random.SeedSequence(spec.seed, spawn_key=(0, position, int(draw)))
        return streams.setdefault(draw, np.random.default_rng(seed))

    position = spec.model.densities.index(key)
    functions = {
        "random": lambda draw: stream(draw).random(shape),
        "normal": lambda draw: stream(draw).standard_normal(shape),
    }
    values = spec.model.constants() | {"t": -float(spec.start.spin_up)}
    for rows in row_blocks(spec.shape):
        shape = np.broadcast_to(0, spec.shape)[rows].shape
        if isinstance(density, Expression):
            places = spec.place_values(rows if len(shape) == 2 else slice(None))
            block = formula.evaluate(_tree(spec, key, density), values | places, functions)
        else:
            block = spec.grids[f"start.{key}"][rows]
        yield np.broadcast_to(block, shape)


def _tree(spec: SimulationSpec, key: str, density: Expression) -> formula.Node:
    """Draws are numbered within one formula, so those of each definition are moved apart."""
    written = {}
    for label, definition in spec.model.define.items():
        offset = zlib.crc32(label.encode()) << 16

        def moved(node: formula.Node, offset: int = offset) -> formula.Node:
            drawn = node.op in formula.RANDOM
            return formula.apply(node.op, node.args[0].value + offset) if drawn else node

        written[label] = formula.rewrite(definition.tree, moved)
    tree = density.tree
    while written.keys() & set(formula.names(tree)):
        tree = formula.substitute(tree, written)
    own = [p for p in spec.model.populations if p.name == key]
    return spec.model.expand(Expression(density.source, tree), own[0] if own else None)


def start_blocks(spec: SimulationSpec) -> Iterator[tuple[Any, dict[str, Array]]]:
    """Row blocks of every population's density, as (index, arrays).

    A species' density is split by share. With a spin-up, it all goes to the first type.
    Cells outside the habitat are 0.
    """
    habitat = spec.habitat()
    sources = {key: written_blocks(spec, key) for key in spec.start.densities}
    for rows in row_blocks(spec.shape):
        given = {key: next(source) for key, source in sources.items()}
        for key, block in given.items():
            given[key] = block if habitat is None else np.where(habitat[rows], block, 0.0)
            if not np.isfinite(given[key]).all():
                raise Mistake(("start", "densities", key), "undefined or infinite in some cells")
        densities = {}
        for label, types in spec.model.species.items():
            total: Any = given[label] if label in given else sum(given[key] for key in types)
            for index, (key, rules) in enumerate(types.items()):
                if spec.start.spin_up:
                    densities[key] = total * float(index == 0)
                else:
                    densities[key] = total * rules.share if label in given else given[key]
        yield rows, {key: block + 0.0 for key, block in densities.items()}  # never -0.0


def refuse_negative(spec: SimulationSpec, densities: Mapping[str, Array], why: str) -> None:
    """Raise a `Mistake` if any of these populations starts below 0."""
    for population in spec.model.populations:
        if population.name in densities and (lowest := np.min(densities[population.name])) < 0:
            own = population.name in spec.start.densities
            path = ("start", "densities", population.name if own else population.species)
            raise Mistake(path, f"goes down to {lowest:.3g}, but {why}")
