"""Which root to take for a correlation, and whether any field can have it."""

import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from spatialeco.numerics import Floats
from spatialeco.numerics.random_fields.roots import (
    Circulant,
    Correlation,
    Dense,
    Impossible,
    Lattice,
    Root,
    cut_off,
    matrix,
    not_positive_definite,
    wrapped,
)
from spatialeco.numerics.random_fields.scattered import (
    Interpolated,
    Layered,
    Vecchia,
    smooth_step,
)

EXACT = 1e-6  # an error of a correlation that counts as none
# The errors that are still borne: where no field is exact on a ring, and for very many points.
_MOST_ON_A_RING, _MOST_OF_AN_APPROXIMATION = 0.02, 0.05
_SAMPLE = 600  # points among which a correlation is first tried
_FADED = 1e-9
_FEW, _MOST_DENSE = 1024, 5000  # points for which a matrix is cheap, and affordable
_LARGEST_TORUS = 2**25


def at_points(correlation: Correlation, points: Floats) -> Root:
    """For the points (point, axis) of a flat space. Raises `Impossible`."""
    correlation = _in_range(correlation, _span(points))
    if len(points) <= _MOST_DENSE:
        return _exactly(correlation, points)
    _exactly(correlation, points[:: len(points) // _SAMPLE])
    return _close_enough(_approximate(correlation, points, _LARGEST_TORUS // 8), False)


def _span(points: Floats) -> float:
    return float(np.hypot.reduce(np.ptp(points, axis=0)))


def _in_range(correlation: Correlation, span: float) -> Correlation:
    """The same, but it refuses what is no correlation. Beyond the `span` anything will do."""

    def checked(apart: Floats) -> Floats:
        values = np.broadcast_to(correlation(apart), apart.shape)
        if not (valid := abs(values) <= 1 + 1e-12).all():
            at = np.argmin(np.where(valid, np.inf, apart))
            if apart.flat[at] <= span * (1 + 1e-12):
                raise Impossible(
                    f"a correlation lies from -1 to 1, but this is {values.flat[at]:.6g} at a "
                    f"distance of {apart.flat[at]:.6g}"
                )
        return np.clip(np.nan_to_num(values), -1.0, 1.0)

    return checked


def _exactly(correlation: Correlation, points: Floats) -> Root:
    if (root := Dense(matrix(correlation, points))).error > EXACT:
        raise Impossible(not_positive_definite(len(points)))
    return root


def _approximate(correlation: Correlation, points: Floats, most_nodes: int) -> Root:
    step = smooth_step(correlation, _span(points))
    if step and np.prod(np.ptp(points, axis=0) / step + 4) < most_nodes:
        with suppress(Impossible):  # on its lattice, which says nothing of these points
            return Interpolated(correlation, points, step, on_lattice)
    near, far = correlation(_span(points) * np.array([1e-12, 1e9])).tolist()
    if near > far >= 0 and near - far < 1 - EXACT:
        with suppress(Impossible):  # the regional part alone may be no correlation
            if (root := Layered(correlation, points, far, near)).error <= _MOST_OF_AN_APPROXIMATION:
                return root
    return Vecchia(correlation, points)


def on_lattice(correlation: Correlation, lattice: Lattice) -> Root:
    """For the points of a lattice, in the order of a flattened array. Raises `Impossible`."""
    widths = np.where(
        lattice.periodic, np.floor_divide(lattice.shape, 2), np.subtract(lattice.shape, 1)
    )
    span = float(np.hypot.reduce(widths * lattice.spacing))
    correlation = _in_range(correlation, span)
    best: Root = Circulant(
        wrapped(correlation, lattice, _least_torus(correlation, lattice)), lattice.shape
    )
    if best.error <= EXACT:
        return best
    _try_samples(correlation, lattice)
    for root in () if all(lattice.periodic) else _dearer_roots(correlation, lattice, span):
        if root.error <= EXACT:
            return root
        if isinstance(root, Dense) and not any(lattice.periodic):
            raise Impossible(not_positive_definite(root.inputs))
        best = min(best, root, key=lambda each: each.error)
    return _close_enough(best, any(lattice.periodic))


def _least_torus(correlation: Correlation, lattice: Lattice) -> list[int]:
    """Long enough that the far side of the lattice is not felt round the back."""
    from scipy.fft import next_fast_len

    if all(lattice.periodic):
        return list(lattice.shape)
    along = zip(lattice.shape, lattice.periodic, strict=True)
    lengths = lattice.lengths([np.arange(n // 2 + 1.0 if ring else n) for n, ring in along])
    lengths.flat[0] = lengths.max()
    values = correlation(lengths)
    felt = np.nonzero(abs(values - values.flat[-1]) > _FADED)
    return [
        count if ring else next_fast_len(count + int(steps.max(initial=0)), real=True)
        for count, ring, steps in zip(lattice.shape, lattice.periodic, felt, strict=True)
    ]


def _try_samples(correlation: Correlation, lattice: Lattice) -> None:
    """Raise `Impossible` if it is so for a corner, at any of several strides. None wraps round."""
    along = zip(lattice.shape, lattice.periodic, strict=True)
    counts = [n // 2 + 1 if ring else n for n, ring in along]
    side, stride = round(_SAMPLE ** (1 / max(sum(n > 1 for n in counts), 1))), 1
    while True:
        steps = [np.arange(0.0, count, stride)[:side] for count in counts]
        _exactly(correlation, lattice.points(steps))
        if side * stride >= max(counts):
            return
        stride *= 4


def _dearer_roots(correlation: Correlation, lattice: Lattice, span: float) -> Iterator[Root]:
    """In the order of their cost."""
    from scipy.fft import next_fast_len

    count = math.prod(lattice.shape)

    def torus(margin: float) -> list[int]:
        return [
            n if ring else next_fast_len(n + min(math.ceil(margin / width), 2**40), real=True)
            for n, width, ring in zip(*lattice, strict=True)
        ]

    for stretch in (1.25, 2, 4, 8) if count > _FEW else ():
        if math.prod(size := torus(stretch * span)) > min(_LARGEST_TORUS, count**2 / 20):
            break
        yield Circulant(cut_off(correlation, lattice, size, span, stretch * span), lattice.shape)
        yield Circulant(wrapped(correlation, lattice, size), lattice.shape)
    if count <= _MOST_DENSE:
        yield Dense(matrix(correlation, lattice.points(), lattice.periods))
    elif not any(lattice.periodic):
        yield _approximate(correlation, lattice.points(), count // 2)


def _close_enough(root: Root, has_ring: bool) -> Root:
    if root.error <= (_MOST_ON_A_RING if has_ring else _MOST_OF_AN_APPROXIMATION):
        return root
    if has_ring:
        raise Impossible(
            "no field on this periodic space can have this correlation, since it has not faded "
            f"halfway round, where the two ways meet (the nearest that can is off by "
            f"{root.error:.2g}); shorten its range, enlarge the space, or give it sides"
        )
    raise Impossible(
        f"this correlation cannot be drawn for so many places (the nearest found is off by "
        f"{root.error:.2g}); multiply it by 0.99, or use a rougher one such as exp(-distance/L)"
    )
