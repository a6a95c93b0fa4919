"""Placing individuals at the start, and dividing them among types."""

import numpy as np

from spatialeco.model.releases import PlacedRelease, placed_releases
from spatialeco.model.start import written_blocks
from spatialeco.numerics import Array
from spatialeco.solvers.ibm.individuals import Individuals
from spatialeco.spec import Mistake
from spatialeco.spec.errors import KeyPath
from spatialeco.spec.kinds.ibm import IbmSpec


def _block_owners(individuals: Individuals, rng: np.random.Generator) -> Array | None:
    """For each patch, the number of the species that starts there; one past the last for none."""
    if (pattern := individuals.spec.start.pattern) is None:
        return None
    side, shape = pattern.blocks, individuals.domain.shape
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
    _check_total(spec, density.sum(), path[:2])
    counts = density.astype(np.int64)
    counts += rng.random(len(counts)) < density - counts
    if individuals.domain.mixed:
        homes = individuals.domain.sites
        counts[homes] = rng.multinomial(counts.sum(), np.full(len(homes), 1 / len(homes)))
    return counts


def _check_total(spec: IbmSpec, total: float, path: KeyPath) -> None:
    if total > spec.model.limits.total:
        cause = f"over the limit of {spec.model.limits.total:,} individuals in all"
        raise Mistake(path, f"{cause}; raise model.limits.total")


def _check_patch(spec: IbmSpec, most: float, path: KeyPath) -> None:
    if most > spec.patch_limit:
        cause = f"over the limit of {spec.patch_limit:,} individuals in one patch"
        raise Mistake(path, f"{cause}; raise model.limits.per_patch")


def check_release_limits(spec: IbmSpec) -> None:
    """Raise a `Mistake` for a release that is over a limit all by itself."""
    for release in placed_releases(spec):
        _check_total(spec, release.amount, path := (*release.path, "amount"))
        _check_patch(spec, 0 if spec.mixed else release.amount / len(release.cells), path)


def _share_out(
    individuals: Individuals, counts: Array, first: int, rng: np.random.Generator
) -> None:
    """Take members from a first type's group, and put them back with types drawn by share.

    counts: how many in each patch. They keep their state.
    """
    groups, left = individuals.community.groups, counts.copy()
    types = individuals.members[groups[first].state or groups[first].population.species]
    shares = [float(groups[group].population.rules.share) for group in types]
    for index in range(len(types) - 1, 0, -1):
        if shares[index]:
            chance = shares[index] / sum(shares[: index + 1])
            chosen = rng.binomial(left, chance).astype(individuals.counts.dtype)
            left -= chosen
            individuals.counts[types[0]] -= chosen
            individuals.counts[types[index]] += chosen


def _add(
    individuals: Individuals, key: str, counts: Array, path: KeyPath, rng: np.random.Generator
) -> None:
    """Add individuals of a species, type or state, by patch."""
    spec, community, first = individuals.spec, individuals.community, individuals.members[key][0]
    species = community.groups[first].population.species
    _check_total(spec, int(individuals.counts.sum()) + int(counts.sum()), path[:2])
    _check_patch(spec, (counts + individuals.count(species)).max(), path)
    first = community.resident(first) if individuals.spinning_up else first
    individuals.counts[first] += counts.astype(individuals.counts.dtype)
    if key not in community.species[species] and not individuals.spinning_up:
        _share_out(individuals, counts, first, rng)


def _released(individuals: Individuals, release: PlacedRelease, rng: np.random.Generator) -> Array:
    """Each individual takes one of the release's cells at random."""
    cells = individuals.domain.sites if individuals.domain.mixed else release.cells
    counts = np.zeros(individuals.patches, np.int64)
    counts[cells] = rng.multinomial(round(release.amount), np.full(len(cells), 1 / len(cells)))
    return counts


def place_individuals(individuals: Individuals) -> None:
    """Fill the empty counts from the spec's start."""
    spec, community = individuals.spec, individuals.community
    with individuals.generator() as rng:
        owners = _block_owners(individuals, rng)
        for number, species in enumerate(community.species):
            allowed = individuals.habitable & (True if owners is None else owners == number)
            for key in community.densities:
                first = individuals.members[key][0]
                if key in spec.start.densities and first in individuals.members[species]:
                    counts = _rounded(individuals, key, allowed, rng)
                    _add(individuals, key, counts, ("start", "densities", key), rng)
        for release in placed_releases(spec):
            counts = _released(individuals, release, rng)
            _add(individuals, release.population, counts, (*release.path, "amount"), rng)
    individuals.totals[...] = individuals.counts.sum(axis=1)


def split_types(individuals: Individuals) -> None:
    """End the spin-up. Each individual keeps its place and its state."""
    individuals.last_loss[individuals.totals > 0] = 0.0
    with individuals.generator() as rng:
        for first, group in enumerate(individuals.community.groups):
            if group.population.first:
                _share_out(individuals, individuals.counts[first], first, rng)
    individuals.totals[...] = individuals.counts.sum(axis=1)
    individuals.spinning_up = False
