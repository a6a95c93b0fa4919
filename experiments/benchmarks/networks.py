"""The time to an answer on a network, against SciPy's `solve_ivp` with a sparse matrix."""

import tempfile
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.spatial import KDTree
from threadpoolctl import threadpool_limits

from experiments.benchmarks.harness import Row, attempt, size
from experiments.benchmarks.trials import (
    ACCURACY,
    FINEST,
    TOLERANCES,
    Contest,
    Ladder,
    Run,
    Trial,
    decided,
    error,
    ours,
    own_ladder,
    patience_after,
    solving,
)
from spatialeco.numerics import Floats

_END = size(100, 2)
_IMPLICIT, _EXPLICIT = ("BDF", "Radau"), ("RK45", "DOP853", "RK23")


class Patches:
    """Predators and prey on scattered patches of unlike quality, each linked to about six near it.

    The links' weights are spread over so many `decades`.
    """

    def __init__(
        self, folder: Path, count: int, diffusion: float = 0.1, decades: float = 0
    ) -> None:
        generator = np.random.default_rng(0)
        places = generator.random((count, 2)) * count**0.5
        self.capacity = generator.uniform(2, 4, count)
        pairs = KDTree(places).query_pairs(1.4, output_type="ndarray")
        weights = generator.uniform(0.5, 1.5, len(pairs))
        weights *= 10 ** (decades * generator.random(len(pairs)) ** 4)
        links = sparse.coo_array((weights, tuple(pairs.T)), (count, count))
        laplacian = links + links.T - sparse.diags_array((links + links.T).sum(axis=0))
        self.movement = sparse.block_diag([diffusion * laplacian] * 2, "csr")
        self.start = np.array([0.5 * self.capacity, np.full(count, 0.5)])
        rows = {
            "patches": ["name,K", *(f"p{n},{k!r}" for n, k in enumerate(self.capacity.tolist()))],
            "links": [
                "from,to,weight",
                *(
                    f"p{a},p{b},{w!r}"
                    for (a, b), w in zip(pairs.tolist(), weights.tolist(), strict=True)
                ),
            ],
        }
        space = {key: str(folder / f"{key}-{count}.csv") for key in rows}
        for key, lines in rows.items():
            Path(space[key]).write_text("\n".join(lines) + "\n", encoding="utf-8")
        species = {
            "r": {"growth": "1 - r/K - p/(1 + r)", "diffusion": diffusion},
            "p": {"growth": "0.6*r/(1 + r) - 0.25", "diffusion": diffusion},
        }
        self.written = {
            "model": {"kind": "pde", "species": species},
            "space": space,
            "start": {"densities": {"r": "0.5*K", "p": 0.5}},
            "time": {"end": _END},
        }

    def _rates(self, _: float, state: Floats) -> Floats:
        r, p = state.reshape(2, -1)
        eaten, rates = r * p / (1 + r), self.movement @ state
        rates[: len(r)] += r * (1 - r / self.capacity) - eaten
        rates[len(r) :] += 0.6 * eaten - 0.25 * p
        return rates

    def _jacobian(self, _: float, state: Floats) -> sparse.csc_array:
        r, p = state.reshape(2, -1)
        by_r, by_p = p / (1 + r) ** 2, r / (1 + r)
        own = np.concatenate([1 - 2 * r / self.capacity - by_r, 0.6 * by_p - 0.25])
        local = sparse.diags_array([0.6 * by_r, own, -by_p], offsets=[-len(r), 0, len(r)])
        return sparse.csc_array(self.movement + local)

    def by_scipy(self, method: str, tolerance: float) -> Run:
        """The implicit methods have the exact Jacobian, as a sparse matrix."""
        options = {"rtol": tolerance, "atol": 0.1 * tolerance, "t_eval": [_END]}
        options |= {"jac": self._jacobian} if method in _IMPLICIT else {}

        def run() -> Floats:
            with warnings.catch_warnings(action="ignore"):
                found = solve_ivp(self._rates, (0, _END), self.start.ravel(), method, **options)
            return found.y.reshape(2, -1) if found.success else self.start * np.nan

        return run


def _network(title: str, diffusion: float, decades: float, folder: Path) -> Iterator[Row]:
    patches = Patches(folder, 1000, diffusion, decades)
    looser, exact = (patches.by_scipy("DOP853", tolerance)() for tolerance in (1e-9, 1e-11))
    assert error(looser, exact) < FINEST / 3, "the references differ"
    default = Trial.of("default", ours(patches.written), exact)
    assert default.error <= ACCURACY, f"the default errs by {default.error:.1e}"
    own, goal = own_ladder(patches.written, exact), max(default.error, FINEST)
    peers: dict[str, Ladder] = {}
    # The likely winners go first, so that the others are soon stopped.
    for method in (*_IMPLICIT, *_EXPLICIT) if decades else (*_EXPLICIT, *_IMPLICIT):
        at, wait = partial(solving, patches.by_scipy, method), patience_after(peers, goal)
        peers[method] = Ladder.climbed("rtol", TOLERANCES[2:], at, exact, (ACCURACY, goal), wait)
    tuned = Ladder([default, *own.trials]).best(ACCURACY) or default
    yield from decided(
        Contest(f"**1,000 patches, {title}**: by default, at equal error", default, peers, goal, 5),
        Contest("Each tuned to an error of 1e-3", tuned, peers, ACCURACY, 5),
    )


def rows() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        yield from attempt(_network, "slow movement", 0.1, 0, Path(folder))
        yield from attempt(_network, "fast movement, stiff", 5, 0, Path(folder))
        yield from attempt(_network, "links of very unlike weight, stiff", 0.1, 3, Path(folder))
