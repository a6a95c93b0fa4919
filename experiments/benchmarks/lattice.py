"""The host-parasitoid lattice with two types of each species, against NumPy and scipy.ndimage."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import ndimage

import spatialeco
from experiments.benchmarks.harness import Row, attempt, listed, race, size
from spatialeco.solvers import make_solver

_SPEC = Path(__file__).parents[2] / "configs" / "savill_2d_cml.yaml"
_CASES = ((150, 40, 7), (size(1024, 64), 1, 12))  # side, generations a round, target


class ArrayLattice:
    """The same model with separable filters, shared sub-formulas and no needless temporaries."""

    def __init__(self, spec: spatialeco.spec.Spec, fields: dict[str, np.ndarray]) -> None:
        self.state = np.array(list(fields.values()))
        self.moves = [spec.dispersal_of(population) for population in spec.model.populations]
        self.a, self.b, self.c, self.d = (spec.model.constants()[key] for key in "abcd")
        self.work = np.empty((3, *self.state.shape[1:]))

    def generation(self) -> None:
        """Disperse and grow, in place."""
        r, p, factor = self.work
        for field, move in zip(self.state, self.moves, strict=True):
            ndimage.uniform_filter(field, 2 * int(move.range) + 1, output=r, mode="wrap")
            r *= move.fraction
            field *= 1 - move.fraction
            field += r
        np.add(self.state[0], self.state[1], out=r)
        np.add(self.state[2], self.state[3], out=p)
        np.expm1(np.multiply(p, -self.c, out=factor), out=factor)
        np.divide(factor, p, out=p, where=p != 0)
        p *= r
        p *= -self.d
        self.state[2:] *= p
        r *= -self.a / self.b
        r += self.a
        np.maximum(r, 0, out=r)
        factor += 1
        r *= factor
        self.state[:2] *= r


def _row(side: int, generations: int, target: float) -> Row:
    spec = spatialeco.load(_SPEC, {"space.size": [side, side], "start.spin_up": 0})
    solver = make_solver(spec)
    solver.start()
    solver.advance(1)
    peer = ArrayLattice(spec, solver.fields())

    def ours(count: int = 5 * generations) -> float:
        solver.advance(solver.time + count)
        return count * side**2

    def theirs() -> float:
        for _ in range(generations):
            peer.generation()
        return generations * side**2

    ours(generations)
    theirs()
    # The peer's running sums leave round-off of the size of a peak's in every trough.
    np.testing.assert_allclose(list(solver.fields().values()), peer.state, rtol=1e-6, atol=1e-6)
    timings = race({"spatialeco": ours, "NumPy": theirs})
    return Row(
        f"Host-parasitoid lattice, {side} × {side}",
        timings["NumPy"] / timings["spatialeco"],
        "times as fast as NumPy with scipy.ndimage",
        at_least=target,
        detail=f"{listed(timings)} a patch and generation",
    )


def rows() -> Iterator[Row]:
    """One row for each lattice."""
    for case in _CASES:
        yield from attempt(_row, *case)
