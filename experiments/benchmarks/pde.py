"""The speed of the PDE solver, for one cell and one stage."""

import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

import spatialeco
from experiments.benchmarks.harness import Row, Skipped, attempt, by, compared, listed, race, size
from experiments.benchmarks.pde_peers import STEP, WIDTH, Stepper, in_c, in_devito, in_py_pde
from experiments.benchmarks.stiff_models import PROBLEMS, SMOOTH
from spatialeco.jit.cache import compiled
from spatialeco.jit.lanes import LANES, any_bad, spread
from spatialeco.solvers import make_solver

_WORK = size(5e7, 1e5)  # cell updates in one timing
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


def _against_peers(
    cells: list[int], method: str, target: float | None, *names: str
) -> Iterator[Row]:
    ours, stages = _ours(predator_prey(cells, method)), 1 + (method == "heun")
    makers = {"C": partial(in_c, heun=stages == 2), "Devito": in_devito, "py-pde": in_py_pde}
    start = ours[1]()
    ours[0](16)
    contenders = {"spatialeco": _contender(ours, cells, stages)}
    for name in names:
        if peer := makers[name](start.copy()):
            peer[0](16)
            inside = (
                slice(None),
                *[slice(17, -17) if name == "Devito" else slice(None)] * len(cells),
            )
            # Devito writes its stencil's weights to nine digits.
            np.testing.assert_allclose(peer[1]()[inside], ours[1]()[inside], rtol=1e-7)
            contenders[name] = _contender(peer, cells, stages, 0.2 if name == "py-pde" else 1)
    times = race(contenders)
    own, work = times["spatialeco"], f"Predator-prey PDE, `{method}`, {by(cells)}"
    if slow := times.pop("py-pde", None):
        pair = {"py-pde": slow, "spatialeco": own}
    if not (rivals := times.keys() & {"C", "Devito"}):
        raise Skipped("gcc is missing")
    best = min(rivals, key=lambda name: times[name].median)
    yield Row(work, times[best] / own, f"times as fast as {best}", target, detail=listed(times))
    if slow:
        yield compared("The same", pair, "times as fast as py-pde")


def _cost(
    work: str, contenders: dict[str, Callable[[], float]], at_most: float | None
) -> Iterator[Row]:
    """Each later contender against the first."""
    for contender in contenders.values():
        contender()
    times = race(contenders)
    first, *others = times
    for name in others:
        pair = {key: times[key] for key in (name, first)}
        yield compared(f"{name}, {work}", pair, f"times the cost of {first}", at_most=at_most)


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
        _multiply_adds(0.5, rounds := size(10**7, 10**4))
        return 10 * rounds * LANES / 17

    contenders = {by(g): _contender(_ours(predator_prey(g)), g) for g in grids}
    yield from _cost("`euler`", {"its multiplications alone": limit} | contenders, None)


def _threads(cells: list[int], target: float) -> Row:
    one, two = (_ours(predator_prey(cells), threads) for threads in (1, 2))
    for stepper in (one, two):
        stepper[0](16)
    times = race({"one": _contender(one, cells), "two": _contender(two, cells)})
    assert np.array_equal(one[1](), two[1]())
    work = f"Two threads, identical arrays, `euler`, {by(cells)}"
    return compared(work, times, "times as fast as one", at_least=target)


def _adaptive_threads(title: str, written: dict[str, Any], span: float) -> Row:
    """Both take the very same steps, a span at a time, as the run goes on."""
    spec = spatialeco.load(written | {"time": {"end": 1000 * span}})
    solvers = {"one": make_solver(spec, 1), "two": make_solver(spec, 2)}

    def advance(label: str) -> float:
        solvers[label].advance(solvers[label].time + span)
        return 1

    for label, solver in solvers.items():
        solver.start()
        solver.control.compile_ahead()
        advance(label)
    times = race({label: partial(advance, label) for label in solvers})
    assert np.array_equal(*(list(solver.fields().values()) for solver in solvers.values()))
    work = f"Two threads, identical arrays, by default, {title}, {by(written['space']['cells'])}"
    return compared(work, times, "times as fast as one", at_least=1.8)


def _stages(cells: list[int]) -> Iterator[Row]:
    methods = {"euler": 1, "heun": 2, "rk4": 4}
    contenders = {
        f"`{m}`": _contender(_ours(predator_prey(cells, m)), cells, n) for m, n in methods.items()
    }
    return _cost(f"a stage, {by(cells)}", contenders, 1.25)


def _other_models(plane: list[int]) -> Iterator[Row]:
    def case(spec: dict[str, Any]) -> Callable[[], float]:
        return _contender(_ours(spec), spec["space"]["cells"])

    rational = {"rational kinetics": case(predator_prey(plane))}
    with_exp = case(predator_prey(plane, growth=_EXPONENTIAL))
    yield from _cost(by(plane), rational | {"Kinetics with exp": with_exp}, 2.5)
    yield from _cost(
        by(plane), rational | {"A five-species food web": case(_food_web(plane))}, None
    )
    strip = [2000, 48]
    front = predator_prey(strip) | {"start": {"densities": {"r": "x < 5", "p": "x < 5"}}}
    contenders = {
        "a full domain": case(predator_prey(strip)),
        "A front in empty space": case(front),
    }
    yield from _cost(by(strip), contenders, 1.2)


def rows() -> Iterator[Row]:
    """The PDE solver against its peers, on two threads, and on other schemes and models."""
    line, plane, large = [667], size([333, 333], [70, 70]), size([2048, 2048], [80, 80])
    yield from attempt(_against_peers, line, "euler", 1.3, "C", "Devito", "py-pde")
    yield from attempt(_against_peers, plane, "euler", 1.3, "C", "Devito", "py-pde")
    yield from attempt(_against_peers, large, "euler", 3, "C", "Devito")
    for cells in (line, plane, large):
        yield from attempt(_against_peers, cells, "heun", None, "C")
    yield from attempt(_arithmetic_limit, [line, plane, large])
    yield from attempt(_threads, large, 1.8)
    yield from attempt(_threads, plane, 1)
    side = size(512, 64)
    for title, problem, width, span in (
        ("cycles", SMOOTH["cycles_plane"], 3, 2),
        ("stiff dryland", PROBLEMS["dryland_plane"], 2, 10),
    ):
        space = {"size": [width * side] * 2, "cells": [side] * 2, "boundary": "periodic"}
        yield from attempt(_adaptive_threads, title, problem.written | {"space": space}, span)
    for cells in (line, plane, large):
        yield from attempt(_stages, cells)
    yield from attempt(_other_models, plane)
