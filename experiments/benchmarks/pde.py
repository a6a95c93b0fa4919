"""The speed of the PDE solver, for one cell and one stage."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

import spatialeco
from experiments.benchmarks.harness import Row, listed, race
from experiments.benchmarks.pde_peers import STEP, WIDTH, Stepper, in_c, in_devito, in_py_pde
from spatialeco.jit.cache import compiled
from spatialeco.jit.lanes import LANES, any_bad, spread
from spatialeco.solvers import make_solver

_WORK = 5e7  # cell updates in one timing
_PEERS = {"C": in_c, "Devito": in_devito, "py-pde": in_py_pde}
_TYPES = ({"share": 0.9, "diffusion": 0.5}, {"diffusion": 1})
_RATIONAL = ("2.2 - 1.1*r - p/(1 + r)", "r/(1 + r) - 0.18")
_EXPONENTIAL = ("2.2 - 1.1*r - p*exp(-r)", "1 - exp(-r) - 0.18")


def predator_prey(
    cells: list[int], method: str = "euler", growth: tuple[str, str] = _RATIONAL
) -> dict[str, Any]:
    """The spec that the benchmarks of the PDE solver share."""
    species = {
        label: {
            "growth": formula,
            "types": {f"{label}{n}": rules for n, rules in enumerate(_TYPES, 1)},
        }
        for label, formula in zip("rp", growth, strict=True)
    }
    return {
        "model": {"kind": "pde", "species": species},
        "space": {"size": [n * WIDTH for n in cells], "cells": cells, "boundary": "periodic"},
        "start": {"densities": {"r": "0.3 + 0.1*random()", "p": 2}},
        "time": {"end": 100, "step": STEP, "method": method},
    }


def _food_web(cells: list[int]) -> dict[str, Any]:
    """Unlike the shipped models: five species, seasons, a gradient, and one that stays put."""
    return predator_prey(cells) | {
        "model": {
            "kind": "pde",
            "define": {"grazing": "plant^2/(1 + plant^2)"},
            "species": {
                "plant": {"rate": "plant*(water - plant) - grazing*(hare + vole)"},
                "water": {"rate": "2 + sin(t) + x/100 - water*(1 + plant)", "diffusion": 2},
                "hare": {"growth": "grazing - 0.2 - fox/(1 + hare + vole)", "diffusion": 0.5},
                "vole": {"growth": "0.9*grazing - 0.1 - fox/(1 + hare + vole)", "diffusion": 0.1},
                "fox": {"growth": "0.3*(hare + vole)/(1 + hare + vole) - 0.1", "diffusion": 1},
            },
        },
        "start": {
            "densities": dict.fromkeys(("plant", "water", "hare", "vole", "fox"), "0.5 + random()")
        },
    }


def _ours(spec: dict[str, Any], threads: int = 1) -> Stepper:
    solver = make_solver(spatialeco.load(spec), threads)
    solver.start()
    return (
        lambda steps: solver.advance(solver.time + steps * STEP),
        lambda: np.array(list(solver.fields().values())),
    )


def _contender(
    stepper: Stepper, cells: list[int], stages: int = 1, share: float = 1
) -> Callable[[], float]:
    steps = max(round(share * _WORK / math.prod(cells) / stages / 16), 1) * 16

    def advance() -> float:
        stepper[0](steps)
        return steps * stages * math.prod(cells)

    return advance


def _against_peers(cells: list[int], target: float, with_py_pde: bool) -> Iterator[Row]:
    ours = _ours(predator_prey(cells))
    start = ours[1]()
    ours[0](16)
    contenders, compiling = {"spatialeco": _contender(ours, cells)}, {}
    for name, make in _PEERS.items():
        began = time.perf_counter()
        if (with_py_pde or name != "py-pde") and (peer := make(start.copy())):
            peer[0](16)
            compiling[name] = time.perf_counter() - began
            inside = (
                slice(None),
                *[slice(17, -17) if name == "Devito" else slice(None)] * len(cells),
            )
            # Devito writes its stencil's weights to nine digits.
            np.testing.assert_allclose(peer[1]()[inside], ours[1]()[inside], rtol=1e-7)
            contenders[name] = _contender(peer, cells, share=0.05 if name == "py-pde" else 1)
    timings = race(contenders)
    speed = {name: timing / timings["spatialeco"] for name, timing in timings.items()}
    work = f"Predator-prey PDE, {' × '.join(map(str, cells))} cells"
    best = min(speed.keys() & {"C", "Devito"}, key=speed.__getitem__)
    yield Row(
        work,
        speed[best],
        f"times {best}, the faster of Devito and C",
        target,
        detail=listed(timings),
    )
    if with_py_pde:
        detail = "compiling: " + ", ".join(f"{name} {s:.2g} s" for name, s in compiling.items())
        yield Row(work, speed["py-pde"], "times py-pde", 20, detail=detail)


def _cost(
    work: str, contenders: dict[str, Callable[[], float]], at_most: float | None
) -> Iterator[Row]:
    """Each later contender against the first."""
    timings = race(contenders)
    first, *others = timings
    for name in others:
        figure = timings[name] / timings[first]
        detail = listed({key: timings[key] for key in (name, first)})
        yield Row(
            f"{name}, {work}", figure, f"times the cost of {first}", at_most=at_most, detail=detail
        )


@compiled
def _multiply_adds(factor: float, rounds: int) -> bool:
    """Ten independent chains, which keep the processor's multipliers full."""
    x = spread(factor)
    a, b, c, d, e = x + 1, x + 2, x + 3, x + 4, x + 5
    f, g, h, i, j = x + 6, x + 7, x + 8, x + 9, x + 10
    for _ in range(rounds):
        a, b, c, d, e = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x
        f, g, h, i, j = f * x + x, g * x + x, h * x + x, i * x + x, j * x + x
    return any_bad(a + b + c + d + e + f + g + h + i + j)


def _arithmetic_limit(grids: list[list[int]]) -> Iterator[Row]:
    """A cell's step has 17 multiplications. Additions, the division and memory count as free."""

    def limit() -> float:
        _multiply_adds(0.5, 10**7)
        return 10**8 * LANES / 17

    limit()
    contenders = {" × ".join(map(str, g)): _contender(_ours(predator_prey(g)), g) for g in grids}
    yield from _cost("predator-prey PDE", {"its multiplications alone": limit} | contenders, None)


def _threads(cells: list[int], target: float) -> Row:
    one, two = (_ours(predator_prey(cells), threads) for threads in (1, 2))
    timings = race({"one": _contender(one, cells), "two": _contender(two, cells)})
    assert np.array_equal(one[1](), two[1]())
    work = f"Two threads, identical arrays, {' × '.join(map(str, cells))}"
    figure = timings["one"] / timings["two"]
    return Row(work, figure, "times one thread", target, detail=listed(timings))


def rows() -> Iterator[Row]:
    """The PDE solver against its peers, and as its problem grows."""
    line, plane, large = [667], [333, 333], [2048, 2048]
    yield from _against_peers(line, 1.1, with_py_pde=True)
    yield from _against_peers(plane, 1.1, with_py_pde=True)
    yield from _against_peers(large, 3, with_py_pde=False)
    yield from _arithmetic_limit([line, plane, large])
    yield _threads(large, 1.6)
    yield _threads(plane, 1)
    for cells in (line, plane, large):
        methods = {"euler": 1, "heun": 2, "rk4": 4}
        contenders = {
            m: _contender(_ours(predator_prey(cells, m)), cells, n) for m, n in methods.items()
        }
        yield from _cost(f"a stage, {' × '.join(map(str, cells))}", contenders, 1.25)

    def case(spec: dict[str, Any]) -> Callable[[], float]:
        return _contender(_ours(spec), spec["space"]["cells"])

    rational = {"rational kinetics": case(predator_prey(plane))}
    with_exp = case(predator_prey(plane, growth=_EXPONENTIAL))
    yield from _cost("333 × 333", rational | {"Kinetics with exp": with_exp}, 2.5)
    yield from _cost(
        "333 × 333", rational | {"A five-species food web": case(_food_web(plane))}, None
    )
    strip = [2000, 48]
    front = predator_prey(strip) | {"start": {"densities": {"r": "x < 5", "p": "x < 5"}}}
    contenders = {
        "a full domain": case(predator_prey(strip)),
        "A front in empty space": case(front),
    }
    yield from _cost("2000 × 48", contenders, 1.2)
