"""Placing individuals at the start, and dividing them among types."""

import numpy as np

from spatialeco.model.start import written_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.individuals import Individuals
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.ibm import IbmSpec


def _block_owners(individuals: Individuals, rng: np.random.Generator) -> Array | None:
    """For each patch, the number of the species that starts there; one past the last for none."""
    if (pattern := individuals.spec.start.pattern) is None:
        return None
    side, shape = pattern.blocks, individuals.grid.shape
    owners = rng.integers(len(individuals.community.species) + 1, size=-(-np.array(shape) // side))
    return owners.astype(np.uint8)[np.ix_(*(np.arange(n) // side for n in shape))].ravel()


def _rounded(individuals: Individuals, key: str, allowed: Array, rng: np.random.Generator) -> Array:
    """One entry of `start.densities` in whole numbers: a fraction is the chance of one more."""
    spec, path = individuals.spec, ("start", "densities", key)
    density = np.concatenate([np.ravel(block) for block in written_blocks(spec, key)])
    density = np.where(allowed, density, 0.0)
    if not np.isfinite(density).all():
        raise Mistake(path, "undefined or infinite in some patches")
    if density.min() < 0:
        raise Mistake(path, f"goes down to {density.min():.3g}, but it counts individuals")
    _check_total(spec, density.sum())
    counts = density.astype(np.int64)
    counts += rng.random(len(counts)) < density - counts
    if individuals.grid.mixed:
        homes = individuals.grid.sites
        counts[homes] = rng.multinomial(counts.sum(), np.full(len(homes), 1 / len(homes)))
    return counts


def _check_total(spec: IbmSpec, total: float) -> None:
    if total > spec.model.limits.total:
        cause = f"over the limit of {spec.model.limits.total:,} individuals in all"
        raise Mistake("start.densities", f"{cause}; raise model.limits.total")


def _share_out(individuals: Individuals, first: int, rng: np.random.Generator) -> None:
    """Give each member of a first type's group a type at random, by share. It keeps its state."""
    groups, counts = individuals.community.groups, individuals.counts
    types = individuals.members[groups[first].state or groups[first].population.species]
    shares = [float(groups[group].population.rules.share) for group in types]
    for index in range(len(types) - 1, 0, -1):
        if shares[index]:
            chance = shares[index] / sum(shares[: index + 1])
            chosen = rng.binomial(counts[types[0]], chance).astype(counts.dtype)
            counts[types[0]] -= chosen
            counts[types[index]] += chosen


def place_individuals(individuals: Individuals) -> None:
    """Fill the empty counts from the spec's start."""
    spec, community, total = individuals.spec, individuals.community, 0
    with individuals.generator() as rng:
        owners = _block_owners(individuals, rng)
        for number, (species, types) in enumerate(community.species.items()):
            allowed = individuals.habitable & (True if owners is None else owners == number)
            for key in community.densities:
                first = individuals.members[key][0]
                if key not in spec.start.densities or first not in individuals.members[species]:
                    continue
                counts = _rounded(individuals, key, allowed, rng)
                _check_total(spec, total := total + int(counts.sum()))
                if (counts + individuals.count(species)).max() > spec.patch_limit:
                    cause = f"over the limit of {spec.patch_limit:,} individuals in one patch"
                    path = ("start", "densities", key)
                    raise Mistake(path, f"{cause}; raise model.limits.per_patch")
                first = community.resident(first) if individuals.spinning_up else first
                individuals.counts[first] += counts.astype(individuals.counts.dtype)
                if key not in types and not individuals.spinning_up:
                    _share_out(individuals, first, rng)
    individuals.totals[...] = individuals.counts.sum(axis=1)


def split_types(individuals: Individuals) -> None:
    """End the spin-up. Each individual keeps its place and its state."""
    individuals.last_loss[individuals.totals > 0] = 0.0
    with individuals.generator() as rng:
        for first, group in enumerate(individuals.community.groups):
            if group.population.first:
                _share_out(individuals, first, rng)
    individuals.totals[...] = individuals.counts.sum(axis=1)
    individuals.spinning_up = False
