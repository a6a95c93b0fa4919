"""diffrax on one core, in float64, with the whole solve compiled by JAX.

It runs in a process of its own. Only there can XLA's threads be held to one core, and a solve that
is too slow be stopped.
"""

import contextlib
import multiprocessing
import os
import time
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from multiprocessing.connection import Connection
from typing import Any, Self

import numpy as np

from experiments.benchmarks.stiff_models import PROBLEMS, SMOOTH
from experiments.benchmarks.trials import Solve, TooSlow
from spatialeco.numerics import Floats

INSTALLED = find_spec("diffrax") is not None


def _implicit(tridiagonal: bool) -> Any:
    """Kvaerno's fifth-order scheme. lineax factors dense and tridiagonal matrices, but no band."""
    import diffrax
    import lineax

    if not tridiagonal:
        return diffrax.Kvaerno5()

    class Chord(diffrax.VeryChord):
        def init(self, *arguments: Any, **named: Any) -> Any:
            tags = frozenset({lineax.tridiagonal_tag})
            if "tags" in named:
                return super().init(*arguments, **named | {"tags": tags})
            return super().init(*arguments[:-1], tags)

    chord = diffrax.with_stepsize_controller_tols(Chord)(linear_solver=lineax.Tridiagonal())
    return diffrax.Kvaerno5(root_finder=chord)


@cache
def _compiled(name: str, method: str) -> Callable[[float, Floats], Any]:
    """The state at the end, for a relative tolerance and each population's absolute one."""
    import diffrax
    import jax

    jax.config.update("jax_enable_x64", True)
    problem = (PROBLEMS | SMOOTH)[name]
    start = problem.start
    implicit = method == "Kvaerno5"
    solver = _implicit(len(start) == 1) if implicit else getattr(diffrax, method)()

    def solve(tolerance: Any, floors: Any) -> Any:
        # Its absolute tolerance is one number, so each population is in units of its floor.
        units = floors.reshape(-1, *[1] * (start.ndim - 1))
        found = diffrax.diffeqsolve(
            diffrax.ODETerm(lambda _, u, __: problem.rates(u * units) / units),
            solver,
            0.0,
            float(problem.end),
            None,
            start / units,
            stepsize_controller=diffrax.PIDController(tolerance, tolerance),
            adjoint=diffrax.ForwardMode(),  # a plain loop, with nothing kept for derivatives
            max_steps=10**8,
            throw=False,
        )
        return jax.numpy.where(
            found.result == diffrax.RESULTS.successful, found.ys[0] * units, np.nan
        )

    return jax.jit(solve).lower(np.float64(1), np.ones(len(start))).compile()


def _serve(line: Connection) -> None:
    with contextlib.suppress(AttributeError):
        os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
    os.environ["JAX_PLATFORMS"] = "cpu"
    with contextlib.suppress(EOFError):
        while True:
            name, method, tolerance, floors = line.recv()
            solve = _compiled(name, method)
            line.send("compiled")
            began = time.process_time()
            state = np.asarray(solve(np.float64(tolerance), floors))
            line.send((state, time.process_time() - began))


class Diffrax:
    """The process, which starts when it is first needed, and again after it was stopped."""

    def __init__(self) -> None:
        self._process: Any = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._process:
            self._process.kill()
            self._process.join()
            self._process = None

    def solving(self, name: str, method: str, tolerance: float, floors: Floats) -> Solve:
        """floors: the density of each population below which its error is absolute."""

        def solve(patience: float) -> tuple[Floats, float]:
            if self._process is None:
                context = multiprocessing.get_context("spawn")
                self._line, far = context.Pipe()
                self._process = context.Process(target=_serve, args=(far,), daemon=True)
                self._process.start()
                far.close()
            self._line.send((name, method, tolerance, floors))
            self._line.recv()
            if not self._line.poll(patience or None):
                self.__exit__()
                raise TooSlow
            return self._line.recv()

        return solve
