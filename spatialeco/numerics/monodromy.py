"""The monodromy matrix: the flow of many small linear systems at once, without overflow."""

import numpy as np

from spatialeco.numerics import Array

_GAUSS = 0.5 + np.array([-1, 1]) * np.sqrt(3) / 6
# The two exponents of a step, in order, as weights of the matrix at its two `nodes`.
MAGNUS_WEIGHTS = 0.25 + np.array([[1, -1], [-1, 1]]) * np.sqrt(3) / 6


def nodes(times: Array) -> Array:
    """The two Gauss points of each step."""
    return (times[:-1, None] + np.diff(times)[:, None] * _GAUSS).ravel()


def _normalised(logs: Array, matrices: Array) -> tuple[Array, Array]:
    """exp(logs)*matrices, with the size moved into the logarithm so that nothing overflows."""
    size = np.maximum(abs(matrices).sum(axis=(-2, -1)), 1e-300)
    return logs + np.log(size), matrices / size[..., None, None]


def _exponentials(matrices: Array) -> tuple[Array, Array]:
    """By a Taylor series, scaling and squaring."""
    norms = np.einsum("...ij->...", abs(matrices))
    squarings = np.ceil(np.log2(np.maximum(4 * norms, 1)))
    scaled, identity = matrices / (2**squarings)[..., None, None], np.eye(matrices.shape[-1])
    found = identity + scaled / 10
    for order in range(9, 0, -1):
        found = identity + scaled @ found / order
    logs = np.zeros(norms.shape)
    for done in range(int(squarings.max())):
        more = squarings > done
        part = found[more]
        logs[more], found[more] = _normalised(2 * logs[more], part @ part)
    return logs, found


def monodromy(matrices: Array, times: Array) -> tuple[Array, Array]:
    """The flow of dz/dt = A z over `times`, from A (mode, node, i, j) at `nodes(times)`.

    The commutator-free Magnus method of order 4 stays stable however stiff short modes are.
    """
    modes, _, count, _ = matrices.shape
    pairs = matrices.reshape(modes, -1, 2, count * count)
    mixed = MAGNUS_WEIGHTS @ pairs * np.diff(times)[:, None, None]
    logs, factors = _exponentials(mixed.reshape(matrices.shape))
    logs = logs.sum(axis=1)
    while factors.shape[1] > 1:
        even = factors.shape[1] // 2 * 2
        gained, products = _normalised(np.zeros(()), factors[:, 1:even:2] @ factors[:, :even:2])
        logs, factors = logs + gained.sum(axis=1), np.concatenate([products, factors[:, even:]], 1)
    return logs, factors[:, 0]
