"""Placing individuals at the start, and dividing them among types."""

from collections.abc import Sequence

import numpy as np

from spatialeco.model.start import written_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.lattice import Lattice
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.ibm import IbmSpec


def _block_owners(spec: IbmSpec, rng: np.random.Generator) -> Array | None:
    """For each patch, the number of the species that starts there; one past the last for none."""
    if spec.start.pattern is None:
        return None
    side = spec.start.pattern.blocks
    owners = rng.integers(len(spec.model.species) + 1, size=[-(-n // side) for n in spec.shape])
    return owners.astype(np.uint8)[np.ix_(*(np.arange(n) // side for n in spec.shape))].ravel()


def _rounded(lattice: Lattice, key: str, allowed: Array, rng: np.random.Generator) -> Array:
    """One entry of `start.densities` in whole numbers: a fraction is the chance of one more."""
    spec, path = lattice.spec, ("start", "densities", key)
    density = np.concatenate([np.ravel(block) for block in written_blocks(spec, key)])
    density = np.where(allowed, density, 0.0)
    if not np.isfinite(density).all():
        raise Mistake(path, "undefined or infinite in some patches")
    if density.min() < 0:
        raise Mistake(path, f"goes down to {density.min():.3g}, but it counts individuals")
    _check_total(spec, density.sum())
    counts = density.astype(np.int64)
    counts += rng.random(len(counts)) < density - counts
    if spec.mixed:
        homes = np.flatnonzero(np.broadcast_to(lattice.habitable, counts.shape))
        counts[homes] = rng.multinomial(counts.sum(), np.full(len(homes), 1 / len(homes)))
    return counts


def _check_total(spec: IbmSpec, total: float) -> None:
    if total > spec.model.limits.total:
        cause = f"over the limit of {spec.model.limits.total:,} individuals in all"
        raise Mistake("start.densities", f"{cause}; raise model.limits.total")


def _share_out(lattice: Lattice, groups: Sequence[int], rng: np.random.Generator) -> None:
    """Give each member of the first group a type at random, by share."""
    shares = [float(lattice.model.groups[group].population.rules.share) for group in groups]
    for index in range(len(groups) - 1, 0, -1):
        if shares[index]:
            chance = shares[index] / sum(shares[: index + 1])
            chosen = rng.binomial(lattice.counts[groups[0]], chance).astype(lattice.counts.dtype)
            lattice.counts[groups[0]] -= chosen
            lattice.counts[groups[index]] += chosen


def _types_in_state(lattice: Lattice, first: int) -> list[int]:
    group = lattice.model.groups[first]
    return lattice.members[group.state or group.population.species]


def place_individuals(lattice: Lattice) -> None:
    spec, model, total = lattice.spec, lattice.model, 0
    with lattice.generator() as rng:
        owners = _block_owners(spec, rng)
        for number, (species, types) in enumerate(model.species.items()):
            allowed = (
                lattice.habitable if owners is None else lattice.habitable & (owners == number)
            )
            for key in model.densities:
                first = lattice.members[key][0]
                if key not in spec.start.densities or first not in lattice.members[species]:
                    continue
                counts = _rounded(lattice, key, allowed, rng)
                _check_total(spec, total := total + int(counts.sum()))
                if (counts + lattice.count(species)).max() > spec.patch_limit:
                    cause = f"over the limit of {spec.patch_limit:,} individuals in one patch"
                    path = ("start", "densities", key)
                    raise Mistake(path, f"{cause}; raise model.limits.per_patch")
                first = model.resident(first) if lattice.spinning_up else first
                lattice.counts[first] += counts.astype(lattice.counts.dtype)
                if key not in types and not lattice.spinning_up:
                    _share_out(lattice, _types_in_state(lattice, first), rng)
    lattice.totals[...] = lattice.counts.sum(axis=1)


def split_types(lattice: Lattice) -> None:
    """End the spin-up. Each individual keeps its place and its state."""
    lattice.last_loss[lattice.totals > 0] = 0.0
    with lattice.generator() as rng:
        for first, group in enumerate(lattice.model.groups):
            if group.population.first:
                _share_out(lattice, _types_in_state(lattice, first), rng)
    lattice.totals[...] = lattice.counts.sum(axis=1)
    lattice.spinning_up = False
