"""Refusals of kernels that make no sense, and warnings of those that the grid does not hold."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from pydantic import BaseModel

from spatialeco import formula
from spatialeco.domain import Grid, Network
from spatialeco.formula.kernels import INTEGRAL, NORMALISED, SUM, convolutions, unmarked
from spatialeco.model.equations import Model
from spatialeco.spec import Mistake, SimulationSpec
from spatialeco.spec.dispersal import Dispersal
from spatialeco.spec.errors import KeyPath, dotted
from spatialeco.spec.values import Expression

if TYPE_CHECKING:
    from spatialeco.domain.pairs import PairWeights
    from spatialeco.domain.patch_dispersal import PatchLanding
    from spatialeco.domain.patch_kernels import PatchKernel
    from spatialeco.domain.profiles import Shape

_MISMATCH = 0.01  # of the weights against the integral


def _expressions(value: object, path: KeyPath) -> Iterator[tuple[KeyPath, Expression]]:
    if isinstance(value, Expression):
        yield path, value
    elif isinstance(value, BaseModel):
        for key, field in type(value).model_fields.items():
            if key not in ("parameters", "define", "species"):
                yield from _expressions(getattr(value, key), (*path, field.alias or key))
    elif isinstance(value, Mapping | list | tuple):
        for part, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _expressions(item, (*path, part))


def _written_kernels(spec: SimulationSpec) -> dict[formula.Node, KeyPath]:
    """The second argument of each convolution, with the first place where it is used."""
    section, found = spec.model, dict[formula.Node, KeyPath]()
    written = [(p, *each) for p in section.populations for each in _expressions(p.rules, p.path)]
    for path, expression in _expressions(section, ("model",)):
        named = [p for p in section.populations if {p.name, p.species} & set(path[2:])]
        written += [(p, path, expression) for p in named or section.populations]
    for population, path, expression in written:
        if convolutions(section.expand(expression)):
            for node in convolutions(section.expand(expression, population)):
                found.setdefault(node.args[1], path)
    return found


def kernel_warnings(model: Model[SimulationSpec]) -> list[str]:
    """Of every kernel. Raises a `Mistake`, with its place, for one that makes no sense."""
    if isinstance(model.domain, Network):
        return list(dict.fromkeys(_on_network(model, model.domain)))
    if not isinstance(model.domain, Grid):
        return []
    warnings: list[str] = []
    path: KeyPath = ()
    try:
        for tree, path in _written_kernels(model.spec).items():
            warnings += [f"{dotted(path)}: {text}" for text in _of_convolution(model, tree)]
        for population in model.spec.model.populations:
            if dispersal := model.spec.dispersal_of(population):
                path = (*population.path, "dispersal", "kernel")
                found = _of_dispersal(dispersal, model.grid)
                warnings += [f"{dotted(path)}: {text}" for text in found]
    except Mistake as mistake:
        raise Mistake(path, mistake.cause) from None
    return list(dict.fromkeys(warnings))


@contextmanager
def _written_at(path: KeyPath) -> Iterator[None]:
    try:
        yield
    except Mistake as mistake:
        raise Mistake(path, mistake.cause) from None


def _patch_kernels(
    model: Model[SimulationSpec], network: Network
) -> Iterator[tuple[KeyPath, PatchKernel | PatchLanding]]:
    for tree, path in _written_kernels(model.spec).items():
        with _written_at(path):
            kernel = model.kernel(tree)
        from spatialeco.domain.patch_kernels import PatchKernel

        assert isinstance(kernel, PatchKernel)
        yield path, kernel
    spec = model.spec
    for dispersal, population in {spec.dispersal_of(p): p for p in spec.model.populations}.items():
        if dispersal:
            with _written_at(path := (*population.path, "dispersal", "kernel")):
                from spatialeco.domain.patch_dispersal import PatchLanding

                landing = PatchLanding(dispersal, network)
            yield path, landing


def bytes_of_pairs(model: Model[SimulationSpec]) -> int:
    """About how much memory a network's kernels of distance take, before they are made."""
    if not isinstance(model.domain, Network):
        return 0
    kernels = _patch_kernels(model, model.domain)
    from spatialeco.domain.pairs import BYTES_OF_A_PAIR

    return BYTES_OF_A_PAIR * sum(each.pairs.count for _, each in kernels if each.pairs)


def _on_network(model: Model[SimulationSpec], network: Network) -> Iterator[str]:
    for path, kernel in _patch_kernels(model, network):
        with _written_at(path):
            found = [*_of_patches(kernel, network), *_of_twins(kernel.pairs, network)]
        yield from (f"{dotted(path)}: {text}" for text in found)
    for p in model.spec.model.populations:
        dispersal = model.spec.dispersal_of(p)
        if dispersal and dispersal.range != 1 and dispersal.kernel == "links":
            yield f"{dotted((*p.path, 'dispersal'))}: 'range' is not used; a move crosses one link"


def _of_patches(kernel: PatchKernel | PatchLanding, network: Network) -> Iterator[str]:
    """A kernel in other units than the positions joins no two patches, in silence."""
    from spatialeco.domain.patch_kernels import PatchKernel

    if isinstance(kernel, PatchKernel):
        if kernel.uniform is not None:
            return
        weights = kernel.sparse()
    elif kernel.wide:
        weights = kernel.chances
    else:
        return
    others = abs(weights.data).sum() - (own := abs(weights.diagonal()).sum())
    if network.cells > 1 and others <= 1e-12 * own:
        if kernel.pairs:
            yield (
                f"the kernel reaches next to no other patch, the closest two being "
                f"{kernel.pairs.closest:.4g} apart; check that it is in the units of x and y"
            )
        else:
            yield "no link joins two patches, so nobody moves"


def _of_twins(pairs: PairWeights | None, network: Network) -> Iterator[str]:
    if pairs and (twins := pairs.coincident()):
        first, second = (network.position((patch,)) for patch in twins)
        yield (
            f"{first} and {second} lie at one position, and the kernel is 0 at a distance of 0, so "
            "they do not reach each other; move one a little, or merge them"
        )


def _of_convolution(model: Model[SimulationSpec], tree: formula.Node) -> Iterator[str]:
    kernel, grid, function = model.kernel(tree), model.grid, unmarked(tree)[0]
    if kernel.weighting == NORMALISED:
        kernel.shape.check()
    if not grid.axes:
        return
    felt = kernel.stencil
    if kernel.weighting == SUM and function == SUM:
        return
    if felt.size == 1 or grid.has_lengths:
        yield from _narrow(kernel.shape, grid, f"the kernel of {function}()", felt.size == 1)
    if kernel.weighting == INTEGRAL and grid.has_lengths:
        yield from _mismatch(kernel.shape, float(felt.sum()), grid)


def _mismatch(shape: Shape, weights: float, grid: Grid) -> Iterator[str]:
    """The midpoint sum against the integral: over what the grid spans, and on a ring over all."""
    spans = [a.length / 2 if a.periodic else a.length - a.spacing / 2 for a in grid.axes]
    integral, size = shape.within(spans)
    if size < 1e-6 * abs(weights):  # such as distance == 1, which can only be meant to count
        return
    remedy = "smooth() scales them to add up to exactly 1"
    if abs(weights - integral) > _MISMATCH * size:
        yield (
            f"on this grid the weights of convolve() add up to {weights:.4g}, but the kernel's "
            f"integral is {integral:.4g}; {remedy}, more space.cells bring them closer, and "
            "sum_over() counts cells without this warning"
        )
    elif shape.fades and any(axis.periodic for axis in grid.axes):
        endless = [float("inf") if a.periodic else s for a, s in zip(grid.axes, spans, strict=True)]
        integral, size = shape.within(endless)
        if abs(weights - integral) > _MISMATCH * size:
            yield (
                f"the weights of convolve() stop half way round the periodic space and add up to "
                f"{weights:.4g}, but the kernel's integral is {integral:.4g}; smooth() wraps the "
                "rest round, and a larger space.size would hold it"
            )


def _narrow(shape: Shape | None, grid: Grid, subject: str, alone: bool) -> Iterator[str]:
    """alone: whether the kernel reaches no other cell at all."""
    for index, axis in enumerate(grid.axes):
        if axis.count > 1 and (alone or (shape and shape.narrower_than_cell(index))):
            effect = "reaches no other cell" if alone else "spreads by the wrong amount"
            remedy = "use more space.cells" if grid.has_lengths else "widen it, or give space.cells"
            yield (
                f"{subject} is narrower than a cell, which is {axis.spacing:.4g} along "
                f"{axis.name}, so it {effect}; {remedy}"
            )
            return


def _of_dispersal(dispersal: Dispersal, grid: Grid) -> Iterator[str]:
    if isinstance(dispersal.kernel, Expression) and dispersal.range != 1:
        yield "a kernel that is a formula does not use 'range'; write its scale into the formula"
    from spatialeco.domain.dispersal import shape_of

    if shape := shape_of(dispersal, grid):
        shape.check(chances=True)
    if not grid.axes or grid.mixed or not dispersal.fraction:
        return
    if shape and (grid.has_lengths or shape.chances.size == 1):
        yield from _narrow(shape, grid, "the kernel", shape.chances.size == 1)
    elif grid.has_lengths and dispersal.is_flat and dispersal.range > 0:
        for axis, reach in zip(grid.axes, dispersal.reach(grid.spacing), strict=True):
            if axis.count > 1 and not reach:
                yield (
                    f"a range of {dispersal.range:g} is narrower than a cell, which is "
                    f"{axis.spacing:.4g}, so nobody moves along {axis.name}; use more space.cells"
                )
