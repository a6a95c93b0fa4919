"""Five stiff models and three that are not, each as a spec and again in arrays on the same grid.

The form in arrays, of NumPy or JAX, serves the peers and the reference solution, so neither rests
on the solver.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

import spatialeco
from experiments.benchmarks.harness import size
from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.start import start_blocks
from spatialeco.numerics import Floats


def _rises(u: Floats) -> tuple[Floats, Floats]:
    xp = u.__array_namespace__()
    rises = xp.diff(xp.concatenate([u[-1:], u, u[:1]]))
    return rises[:-1], rises[1:]


def _carried(u: Floats, gain: Floats, damkohler: Floats) -> Floats:
    """The density at each cell's right face on a ring, by the solver's limiter.

    gain, damkohler: the reaction and the size of its derivative, times the time to cross a cell.
    """
    xp = u.__array_namespace__()
    (behind, ahead), (before, after) = _rises(u), _rises(gain)
    wanted, bend = (behind + 2 * ahead) / 6, ahead - behind
    way, length, turn = xp.sign(wanted), abs(wanted), xp.sign(bend)
    balanced = xp.minimum(turn * before, turn * after) - 1.5 * abs((before + after) / 2 - bend)
    balanced = xp.minimum(balanced, abs(bend) * (2 - damkohler))
    least = xp.maximum(xp.minimum(way * behind, way * ahead), 0)
    least = xp.maximum(least, xp.minimum(least + 3 * balanced, abs(u)))
    bound = (1 - 2e-7) * least + xp.maximum(1e-7 * abs(u) - length, 0)
    nearness = xp.maximum(1 - abs(length - bound) / (0.4 * bound + 1e-300), 0)
    return u + way * (xp.minimum(length, bound) - 0.1 * bound * nearness**2)


@dataclass(frozen=True)
class Problem:
    """States have the shape (population, [[y,] x]). Planes are periodic, and currents on rings."""

    title: str
    written: dict[str, Any]
    reactions: Callable[..., Sequence[Floats]]
    diffusion: tuple[float, ...]
    currents: tuple[float, ...] = ()
    response: Callable[[Floats], Floats] = np.zeros_like  # the carried population's d(reaction)/du

    @property
    def end(self) -> float:
        return self.written["time"]["end"]

    @cached_property
    def width(self) -> float:
        return self.written["space"]["size"][0] / self.written["space"]["cells"][0]

    @cached_property
    def periodic(self) -> bool:
        return self.written["space"].get("boundary") == "periodic"

    @cached_property
    def start(self) -> Floats:
        ((_, fields),) = start_blocks(spatialeco.load(self.written))
        return np.array(list(fields.values()))

    @cached_property
    def _mixing(self) -> Floats:
        return np.array(self.diffusion)[:, None] / self.width**2

    def rates(self, u: Floats) -> Floats:
        """du/dt."""
        xp = u.__array_namespace__()
        reactions = xp.asarray(self.reactions(*u))
        if u.ndim == 1:
            return reactions
        if u.ndim == 3:
            around = sum(xp.roll(u, shift, axis) for shift in (-1, 1) for axis in (1, 2))
            return self._mixing[..., None] * (around - 4 * u) + reactions
        ends = (u[:, -1:], u[:, :1]) if self.periodic else (u[:, :1], u[:, -1:])
        padded = xp.concatenate([ends[0], u, ends[1]], axis=1)
        rates = self._mixing * (padded[:, 2:] + padded[:, :-2] - 2 * u) + reactions
        for index, speed in enumerate(self.currents):
            if speed:
                crossing = self.width / speed
                damkohler = crossing * abs(self.response(u))
                faces = _carried(u[index], crossing * reactions[index], damkohler)
                leaving = xp.diff(xp.concatenate([faces[-1:], faces])) / crossing
                if xp is np:
                    rates[index] -= leaving
                else:
                    rates = rates.at[index].add(-leaving)
        return rates

    def check(self) -> None:
        """Assert that the two forms are the same equations, on a rough state."""
        rough = (self.start + 0.1) * np.random.default_rng(0).uniform(0.9, 1.1, self.start.shape)
        flat = rough.reshape(len(rough), -1)
        ours = GridEquations(Model(spatialeco.load(self.written))).rates(flat)
        theirs = self.rates(rough).reshape(flat.shape)
        apart = abs(ours - theirs).max(axis=1) / abs(ours).max(axis=1)
        assert apart.max() < 1e-10, f"{self.title}: NumPy's rates differ by {apart}"


def _spec(
    species: dict[str, Any], space: dict[str, Any], start: dict[str, Any], end: float
) -> dict[str, Any]:
    model, time = {"kind": "pde", "species": species}, {"end": size(end, end / 50)}
    written = {"model": model, "space": space, "start": {"densities": start}, "time": time}
    return {key: value for key, value in written.items() if value}


def _dryland_rates(plants: Floats, soil: Floats, surface: Floats) -> list[Floats]:
    drunk = 0.05 * soil / (soil + 5) * plants
    soaked = 0.2 * surface * (plants + 1) / (plants + 5)
    return [10 * drunk - 0.25 * plants, soaked - drunk - 0.2 * soil, 1.1 - soaked]


def _dryland(title: str, space: dict[str, Any], plants: str, end: float) -> Problem:
    uptake, soaked = "0.05*soil/(soil + 5)", "0.2*surface*(plants + 1)/(plants + 5)"
    species = {
        "plants": {"growth": f"10*({uptake}) - 0.25", "diffusion": 0.1},
        "soil": {"rate": f"{soaked} - {uptake}*plants - 0.2*soil", "diffusion": 0.1},
        "surface": {"rate": f"1.1 - {soaked}", "diffusion": 100},
    }
    written = _spec(species, space, {"plants": plants, "soil": 5, "surface": 12}, end)
    return Problem(title, written, _dryland_rates, (0.1, 0.1, 100))


def _plankton_rates(nutrient: Floats, algae: Floats, grazers: Floats) -> list[Floats]:
    uptake, grazed = 2 * nutrient / (0.001 + nutrient) * algae, algae * grazers / (1 + algae)
    supply = 0.05 * (10 - nutrient)
    return [supply - uptake, uptake - 0.1 * algae - grazed, 0.4 * grazed - 0.3 * grazers]


def _mussel_rates(mussels: Floats, algae: Floats) -> list[Floats]:
    eaten = algae * mussels
    return [0.02 * eaten - 3 * mussels / (150 + mussels), 100 * (1.1 - algae) - eaten]


PROBLEMS = {
    "fine_front": Problem(
        "A Fisher front, 8,000 cells",
        _spec(
            {"n": {"growth": "1 - n", "diffusion": 1}},
            {"size": [200], "cells": [8000]},
            {"n": "1/(1 + exp(2*(x - 10)))"},
            60,
        ),
        lambda n: [n * (1 - n)],
        (1,),
    ),
    "dryland_line": _dryland(
        "Dryland plants and water, 800 cells",
        {"size": [400], "cells": [800]},
        "2 + cos(pi*x/25) + 0.5*cos(pi*x/80)",
        3000,
    ),
    "plankton": Problem(
        "Plankton that strip their nutrient, 200 cells",
        _spec(
            {
                "N": {"rate": "0.05*(10 - N) - 2*N/(0.001 + N)*P", "diffusion": 1},
                "P": {"growth": "2*N/(0.001 + N) - 0.1 - Z/(1 + P)", "diffusion": 1},
                "Z": {"growth": "0.4*P/(1 + P) - 0.3", "diffusion": 1},
            },
            {"size": [100], "cells": [200]},
            {"N": 1, "P": "1 + 0.5*cos(pi*x/100)", "Z": 0.1},
            300,
        ),
        _plankton_rates,
        (1, 1, 1),
    ),
    "mussels": Problem(
        "Mussels under a fast current, a ring of 256 cells",
        _spec(
            {
                "mussels": {"growth": "0.02*algae - 3/(150 + mussels)", "diffusion": 0.0005},
                "algae": {"rate": "100*(1.1 - algae) - algae*mussels", "advection": [360]},
            },
            {"size": [50], "cells": [256], "boundary": "periodic"},
            {"mussels": "100 + 5*cos(2*pi*x/6.25)", "algae": 0.5},
            4320,
        ),
        _mussel_rates,
        (0.0005, 0),
        (0, 360),
        lambda u: -100 - u[0],
    ),
    "dryland_plane": _dryland(
        "Dryland plants and water, 128 × 128 cells",
        {"size": [256, 256], "cells": [128, 128], "boundary": "periodic"},
        "2 + cos(5*pi*x/128)*cos(3*pi*y/128) + 0.5*sin(pi*(x + 2*y)/64)",
        1500,
    ),
}


def _cycle_rates(r1: Floats, r2: Floats, p1: Floats, p2: Floats) -> list[Floats]:
    prey = r1 + r2
    share = 1 / (1 + prey)
    growth, gain = 2.2 - 1.1 * prey - (p1 + p2) * share, prey * share - 0.18
    return [r1 * growth, r2 * growth, p1 * gain, p2 * gain]


def _cycles(title: str, cells: list[int], end: float) -> Problem:
    """Predators and prey on cells so wide that diffusion does not bound the step."""
    types = ({"share": 0.9, "diffusion": 0.5}, {"diffusion": 1})
    species = {
        label: {"growth": growth, "types": {f"{label}{n}": t for n, t in enumerate(types, 1)}}
        for label, growth in (("r", "2.2 - 1.1*r - p/(1 + r)"), ("p", "r/(1 + r) - 0.18"))
    }
    space = {"size": [3 * count for count in cells], "cells": cells, "boundary": "periodic"}
    start = {"r": "0.3 + 0.1*cos(pi*x/48)" if cells else 0.4, "p": 2}
    written = _spec(species, space if cells else {}, start, end)
    return Problem(f"Predator-prey cycles, not stiff, {title}", written, _cycle_rates, (0.5, 1) * 2)


SMOOTH = {
    "cycles": _cycles("without space", [], 2000),
    "cycles_line": _cycles("2,048 cells", [2048], 200),
    "cycles_plane": _cycles("128 × 128 cells", [128, 128], 100),
}
