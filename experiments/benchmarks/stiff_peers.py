"""Stiff solvers in SciPy and NumPy, each in its best form, and the references that they give.

A peer takes a problem and its setting, and returns a function that gives the state at the end.
"""

import contextlib
import hashlib
import json
import math
import warnings

import numpy as np
from scipy import fft, sparse
from scipy.integrate import BDF, odeint

from experiments.benchmarks.harness import OUTPUTS
from experiments.benchmarks.stiff_models import PROBLEMS, Problem
from experiments.benchmarks.trials import Run, error
from spatialeco.numerics import Floats


class _Banded:
    """A line's unknowns with each cell's populations together. A ring is folded to stay banded."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        count, cells = problem.start.shape
        self._order = np.arange(cells)
        if problem.periodic:
            self._order = np.column_stack([self._order, self._order[::-1]]).ravel()[:cells]
        self._places = np.argsort(self._order)
        self.band = count * (1 + problem.periodic) * (1 + any(problem.currents))

    def packed(self, state: Floats) -> Floats:
        return (state[:, self._order] if self._problem.periodic else state).T.ravel()

    def unpacked(self, values: Floats) -> Floats:
        state = values.reshape(-1, len(self._problem.diffusion)).T
        return state[:, self._places] if self._problem.periodic else state

    def rates(self, _: float, values: Floats) -> Floats:
        return self.packed(self._problem.rates(self.unpacked(values)))

    def floors(self, sizes: Floats) -> Floats:
        return np.tile(sizes, len(self._order))


def lsoda(problem: Problem, tolerance: float, floors: Floats) -> Run:
    """Through odeint, which stays in compiled code between calls of the rates.

    floors: the density of each population below which its error is absolute.
    """
    line = _Banded(problem)
    options = {"rtol": tolerance, "atol": tolerance * line.floors(floors), "mxstep": 10**6}
    options |= {"ml": line.band, "mu": line.band, "tfirst": True, "full_output": True}

    def run() -> Floats:
        with warnings.catch_warnings(action="ignore"):
            states, facts = odeint(
                line.rates, line.packed(problem.start), [0, problem.end], **options
            )
        return line.unpacked(states[-1]) * (1 if "successful" in facts["message"] else np.nan)

    return run


def bdf(problem: Problem, tolerance: float, floors: Floats) -> Run:
    """With a sparse Jacobian, and without keeping the steps."""
    line, size = _Banded(problem), problem.start.size
    offsets = range(-line.band, line.band + 1)
    pattern = sparse.diags([1.0] * len(offsets), offsets, (size, size))
    options = {"rtol": tolerance, "atol": tolerance * line.floors(floors), "jac_sparsity": pattern}

    def run() -> Floats:
        with warnings.catch_warnings(action="ignore"):
            solver = BDF(line.rates, 0, line.packed(problem.start), problem.end, **options)
            with contextlib.suppress(RuntimeError):  # a singular matrix, at a loose tolerance
                while solver.status == "running":
                    solver.step()
        return line.unpacked(solver.y) * (1 if solver.status == "finished" else np.nan)

    return run


def etdrk4(problem: Problem, step: float) -> Run:
    """Cox and Matthews's exponential scheme, with the Fourier symbol of the grid's Laplacian.

    Its weights are means round a circle, which avoids cancellation (Kassam and Trefethen).
    """
    steps, shape = math.ceil(problem.end / step), problem.start.shape[1:]
    h, angles = problem.end / steps, (fft.fftfreq(shape[0])[:, None], fft.rfftfreq(shape[1]))
    laplacian = -4 * sum(np.sin(np.pi * each) ** 2 for each in angles) / problem.width**2
    linear = h * np.multiply.outer(problem.diffusion, laplacian)
    z = linear[..., None] + np.exp(1j * np.pi * (np.arange(16) + 0.5) / 16)
    whole, half, grown = np.exp(linear), np.exp(linear / 2), np.exp(z)
    midway, first, middle, last = (
        h * weight.mean(axis=-1).real
        for weight in (
            np.expm1(z / 2) / z,
            (grown * (4 - 3 * z + z**2) - 4 - z) / z**3,
            2 * (grown * (z - 2) + 2 + z) / z**3,
            (grown * (4 - z) - 4 - 3 * z - z**2) / z**3,
        )
    )

    def reactions(modes: Floats) -> Floats:
        return fft.rfft2(np.array(problem.reactions(*fft.irfft2(modes, shape))))

    def run() -> Floats:
        v = fft.rfft2(problem.start)
        with np.errstate(all="ignore"):
            for _ in range(steps):
                decayed, at_v = half * v, reactions(v)
                at_a = reactions(a := decayed + midway * at_v)
                at_b = reactions(decayed + midway * at_a)
                at_c = reactions(half * a + midway * (2 * at_b - at_v))
                v = whole * v + first * at_v + middle * (at_a + at_b) + last * at_c
        return fft.irfft2(v, shape)

    return run


def reference(name: str) -> Floats:
    """The state at the end, which a looser run confirms to 1e-4. It is kept under outputs/."""
    problem = PROBLEMS[name]
    problem.check()
    rates = problem.rates(
        problem.start * np.random.default_rng(0).uniform(1, 2, problem.start.shape)
    )
    identity = json.dumps([problem.written, f"{abs(rates).sum():.9g}"]).encode()
    path = OUTPUTS / f"{name}-{hashlib.sha256(identity).hexdigest()[:12]}.npy"
    if not path.exists():
        if problem.start.ndim == 3:
            looser, tight = (etdrk4(problem, step)() for step in (0.75, 0.5))
        else:
            floors = 1e-12 * abs(problem.start).max(axis=1)
            tolerances = (1e-7, 1e-8) if problem.currents else (1e-9, 1e-11)  # a limiter is slow
            looser, tight = (lsoda(problem, tolerance, floors)() for tolerance in tolerances)
        assert (doubt := error(looser, tight)) < 1e-4, f"{name}: two references differ by {doubt}"
        OUTPUTS.mkdir(parents=True, exist_ok=True)
        np.save(path, tight)
    return np.load(path)
