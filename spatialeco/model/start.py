"""The spec's starting densities as arrays."""

import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import cache
from types import EllipsisType

import numpy as np

from spatialeco import formula
from spatialeco.formula.draws import unmasked
from spatialeco.model.draws import keyed, keys, samplers
from spatialeco.model.equations import Model
from spatialeco.model.releases import PlacedRelease, placed_releases
from spatialeco.numerics import Array, Floats
from spatialeco.spec import Mistake, SimulationSpec, Spec
from spatialeco.spec.values import Expression

Rows = slice | EllipsisType  # a block of whole rows of a field

# A population starts in one place if it is below this share of its peak in this share of the cells.
TRACE, FREE_SHARE = 1e-4, 0.05
_BLOCK = 1 << 18  # cells evaluated at once, so that a large grid needs no large temporaries


def row_blocks(shape: tuple[int, ...]) -> list[Rows]:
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
    functions: dict[str, Callable[..., Array]] = {
        "random": lambda draw: stream(draw).random(shape),
        "normal": lambda draw: stream(draw).standard_normal(shape),
    }
    values = spec.model.constants() | {"t": -float(spec.start.spin_up)}
    for rows in row_blocks(spec.shape):
        shape = np.broadcast_to(0, spec.shape)[rows].shape
        if isinstance(density, Expression):
            tree, first = start_formula(spec, key), rows.start if isinstance(rows, slice) else 0
            known = values | spec.place_values(rows) | keys(spec.seed, tree)
            functions |= samplers(shape, first * math.prod(shape[1:]))
            block = formula.evaluate(unmasked(tree), known, functions)
        else:
            block = spec.map_values(f"start.{key}", rows)
        yield np.broadcast_to(block, shape)


def start_formula(spec: SimulationSpec, key: str) -> formula.Node:
    """An entry of `start.densities` that is a formula, expanded.

    Draws are numbered within one formula, so those of each definition are moved apart.
    """
    density, written = spec.start.densities[key], {}
    assert isinstance(density, Expression)
    for label, definition in spec.model.define.items():
        offset = zlib.crc32(label.encode()) << 16

        def moved(node: formula.Node, offset: int = offset) -> formula.Node:
            drawn = node.op in formula.RANDOM
            return formula.apply(node.op, node.args[0].value + offset) if drawn else node

        written[label] = formula.rewrite(definition.tree, moved)
    own = next((p for p in spec.model.populations if p.name == key), None)
    return keyed(spec.model, density, own, "start", key, written)


def _given_blocks(spec: SimulationSpec) -> Iterator[tuple[Rows, dict[str, Array]]]:
    """Row blocks of the densities by species or type, with 0 outside the habitat.

    Releases are added, unless they are of whole individuals, which their solvers place.
    """
    habitat, releases = spec.habitat(), [] if spec.counted else placed_releases(spec)
    sources = {key: written_blocks(spec, key) for key in spec.start.densities}
    for rows in row_blocks(spec.shape):
        given = {key: next(source) for key, source in sources.items()}
        for key, block in given.items():
            given[key] = block if habitat is None else np.where(habitat[rows], block, 0.0)
            if not np.isfinite(given[key]).all():
                raise Mistake(("start", "densities", key), _undefined(spec, key))
        yield rows, _with_releases(spec, rows, given, releases) if spec.start.releases else given


def _undefined(spec: SimulationSpec, key: str) -> str:
    needs = {
        "poisson": "; poisson(m) needs a mean of at least 0",
        "binomial": "; binomial(n, p) needs a whole n of at least 0, and p from 0 to 1",
    }
    written = isinstance(spec.start.densities[key], Expression)
    used = formula.calls(start_formula(spec, key)) if written else set()
    return "undefined or infinite in some cells" + "".join(v for k, v in needs.items() if k in used)


def _with_releases(
    spec: SimulationSpec, rows: Rows, given: Mapping[str, Array], releases: list[PlacedRelease]
) -> dict[str, Array]:
    """One block of every population. One that has no density starts from 0."""
    blank, populations = np.broadcast_to(0.0, spec.shape)[rows], spec.model.populations
    blocks = {
        p.name: np.array(blank + np.nan_to_num(_density(spec, given, p.name))) for p in populations
    }
    first = rows.start * spec.shape[-1] if isinstance(rows, slice) else 0
    cell_size = math.prod(spec.space.spacing) if spec.space else 1.0
    for release in releases:
        density, cells = release.amount / (len(release.cells) * cell_size), release.cells - first
        cells = cells[(cells >= 0) & (cells < blank.size)]
        for p in populations:
            if release.population in (p.name, p.species):
                share = 1.0 if release.population == p.name else p.rules.share
                blocks[p.name].flat[cells] += density * share
    return blocks


def start_blocks(spec: SimulationSpec) -> Iterator[tuple[Rows, dict[str, Array]]]:
    """Row blocks of every population's density, as (index, arrays).

    A species' density is split by share. With a spin-up, it all goes to the first type.
    Cells outside the habitat are 0.
    """
    for rows, given in _given_blocks(spec):
        densities = {
            p.name: _density(spec, given, p.species) * float(p.first)
            if spec.start.spin_up
            else _density(spec, given, p.name)
            for p in spec.model.populations
        }
        yield rows, {key: block + 0.0 for key, block in densities.items()}  # never -0.0


def refuse_negative(spec: SimulationSpec, densities: Mapping[str, Array], why: str) -> None:
    """Raise a `Mistake` if any of these populations starts below 0."""
    for population in spec.model.populations:
        if population.name in densities and (lowest := np.min(densities[population.name])) < 0:
            own = population.name in spec.start.densities
            path = ("start", "densities", population.name if own else population.species)
            raise Mistake(path, f"goes down to {lowest:.3g}, but {why}")


def start_means(model: Model[Spec], labels: Sequence[str]) -> Callable[[Sequence[str]], Floats]:
    """A function that gives the mean starting density of some species or types over the habitat.

    It takes the populations to keep away from: if they start in one place, as an invader does,
    only the cells ahead of them count. A population that the start leaves out is NaN.
    """
    spec = model.spec

    @cache
    def means(absent: tuple[str, ...]) -> Floats:
        sums, cells = np.zeros(len(labels)), 0
        if not isinstance(spec, SimulationSpec) or not spec.start.given:
            return sums + np.nan
        habitat, traces = model.domain.habitat, dict.fromkeys(absent, 0.0)
        for _, given in _given_blocks(spec) if absent else ():
            for label, trace in traces.items():
                traces[label] = max(trace, TRACE * abs(_density(spec, given, label)).max())
        for rows, given in _given_blocks(spec):
            fields = [_density(spec, given, label) for label in labels]
            counted = np.broadcast_to(True if habitat is None else habitat, spec.shape)[rows]
            for label in absent:
                counted = counted & ~(abs(fields[labels.index(label)]) > traces[label])
            sums += [np.where(counted, field, 0 * field).sum() for field in fields]
            cells += int(counted.sum())
        return sums / cells if cells >= FREE_SHARE * len(model.domain.sites) else means(())

    return lambda absent: means(tuple(absent))


def _density(spec: SimulationSpec, given: Mapping[str, Array], label: str) -> Array:
    """A species' or a type's density in one block of the start as it is written."""
    if label in given:
        return given[label]
    if types := [given[key] for key in spec.model.species.get(label, ()) if key in given]:
        return sum(types[1:], types[0])
    for population in spec.model.populations:
        if population.name == label and population.species in given:
            return given[population.species] * population.rules.share
    return np.array(np.nan)
