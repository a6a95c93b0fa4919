"""Random models under the default time stepping, held against SciPy.

    python -m tests.random_models [COUNT [FIRST_SEED]]

Each structure is written twice, as formulas and in NumPy, and its units span many decades. The
error is the largest at any cell and any of several times, as a share of the population's peak.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp

from spatialeco.solvers import RunFailure, make_solver
from spatialeco.spec import Document, resolve
from spatialeco.spec.yaml_io import write_yaml

PROMISE = 1e-3
SPACES = ([], [40], [7, 6])  # cells
FRAMES = 12


class Dice:
    """Numbers that are even in their logarithm, and the units of one model."""

    def __init__(self, seed):
        self.generator = np.random.default_rng(seed)
        self.time, self.length = self(1e-5, 1e7), self(1e-6, 1e6)
        self.densities = [self(1e-12, 1e12) for _ in range(3)]

    def __call__(self, low, high):
        return float(f"{math.exp(self.generator.uniform(math.log(low), math.log(high))):.4g}")

    def rate(self, low, high):
        return self(low, high) / self.time


@dataclass
class Structure:
    """`rates` takes the parameters, the time, a time between the same switches, and densities."""

    species: dict
    parameters: dict
    start: list
    end: float
    rates: Callable
    switches: list = field(default_factory=list)


def food_chain(d):
    """Hastings and Powell (1991), which may be chaotic."""
    u, v, w = d.densities
    species = {
        "plant": {"growth": "r*(1 - plant/K) - a*grazer/(h + plant)"},
        "grazer": {"growth": "e*plant/(h + plant) - m - b*hunter/(k + grazer)"},
        "hunter": {"growth": "f*grazer/(k + grazer) - q"},
    }
    e, f = d.rate(1, 2.5), d.rate(0.03, 0.5)
    numbers = {"r": d.rate(0.5, 2), "K": u, "h": d(0.15, 0.6) * u, "k": d(0.3, 1) * v}
    numbers |= {"e": e, "a": e * u / v, "f": f, "b": f * v / w}
    numbers |= {"m": e * d(0.15, 0.4), "q": f * d(0.1, 0.4)}

    def rates(p, t, _, plant, grazer, hunter):
        grazing, hunting = plant * grazer / (p.h + plant), grazer * hunter / (p.k + grazer)
        return [
            p.r * plant * (1 - plant / p.K) - p.a * grazing,
            p.e * grazing - p.m * grazer - p.b * hunting,
            p.f * hunting - p.q * hunter,
        ]

    start = [d(0.1, 1) * u, d(0.01, 1) * v, d(0.01, 1) * w]
    return Structure(species, numbers, start, d(20, 300) * d.time, rates)


def chemostat(d):
    """Two competitors for a nutrient that they take up until almost none is left."""
    u, v, w = d.densities
    species = {
        "s": {"rate": "flow*(supply - s) - mu*a*s/(k + s)/ya - nu*b*s/(h + s)/yb"},
        "a": {"growth": "mu*s/(k + s) - flow"},
        "b": {"growth": "nu*s/(h + s) - flow"},
    }
    numbers = {"flow": d.rate(1e-4, 0.4), "supply": u, "ya": v / u, "yb": w / u}
    numbers |= {"mu": d.rate(0.5, 2), "nu": d.rate(0.5, 2)}
    numbers |= {"k": d(1e-6, 1e-2) * u, "h": d(1e-5, 0.1) * u}

    def rates(p, t, _, s, a, b):
        first, second = p.mu * a * s / (p.k + abs(s)), p.nu * b * s / (p.h + abs(s))
        left = p.flow * (p.supply - s) - first / p.ya - second / p.yb
        return [left, first - p.flow * a, second - p.flow * b]

    start = [d(0.1, 2) * u, d(1e-6, 0.1) * v, d(1e-6, 0.1) * w]
    return Structure(species, numbers, start, d(10, 200) * d.time, rates)


def seasonal_cycle(d):
    """Rosenzweig and MacArthur's (1963) predator and prey, with seasons and deep troughs."""
    u, v, _ = d.densities
    species = {
        "prey": {"growth": "r*(1 + swing*sin(2*pi*t/year) - prey/K) - a*predator/(h + prey)"},
        "predator": {"growth": "e*prey/(h + prey) - m"},
    }
    e = d.rate(0.5, 3)
    numbers = {"r": d.rate(0.5, 3), "swing": d(0.1, 1.5), "year": d(0.5, 20) * d.time, "K": u}
    numbers |= {"e": e, "a": e * u / v, "h": d(0.05, 0.6) * u, "m": e * d(0.15, 0.6)}

    def rates(p, t, _, prey, predator):
        met, season = prey * predator / (p.h + prey), 1 + p.swing * np.sin(2 * np.pi * t / p.year)
        return [p.r * prey * (season - prey / p.K) - p.a * met, p.e * met - p.m * predator]

    return Structure(species, numbers, [d(0.05, 1) * u, d(0.01, 1) * v], d(20, 120) * d.time, rates)


def fishery(d):
    """Two stages, with a short season of fishing in each year and one brief stocking."""
    u, v, _ = d.densities
    species = {
        "young": {"rate": "b*adult/(1 + adult/K) - g*young + stock*(first < t < last)"},
        "adult": {"rate": "c*young - m*adult - effort*adult*(opens <= mod(t, year) < closes)"},
    }
    year, g, length = d(0.5, 3) * d.time, d.rate(0.5, 1000), d(1e-3, 0.3)
    end, opens = d(3, 15) * year, d(0.05, 0.6) * year
    first, brief = d(0.1, 0.9) * end, d(1e-4, 0.1) * year
    numbers = {"b": d.rate(1, 10) * u / v, "K": v, "g": g, "c": g * d(0.2, 1) * v / u}
    numbers |= {"m": d.rate(0.05, 0.5), "effort": d(0.1, 5) / (length * year), "year": year}
    numbers |= {"opens": opens, "closes": opens + length * year, "stock": d(0.1, 10) * u / brief}
    numbers |= {"first": first, "last": first + brief}

    def rates(p, _, t, young, adult):
        stocked, fished = p.first < t < p.last, p.opens <= t % p.year < p.closes
        return [
            p.b * adult / (1 + adult / p.K) - p.g * young + p.stock * stocked,
            p.c * young - (p.m + p.effort * fished) * adult,
        ]

    seasons = [k * year + numbers[edge] for k in range(16) for edge in ("opens", "closes")]
    switches = [first, first + brief, *seasons]
    return Structure(species, numbers, [0, d(1e-4, 1) * v], end, rates, switches)


def plankton(d):
    """A closed loop of nutrient, algae and grazers, in the light of day and the dark of night."""
    u, v, w = d.densities
    light = "max(sin(2*pi*t/day), 0)"
    species = {
        "n": {"rate": f"(m*z/yz + loss*g*z*p/(h + p)/yz - mu*{light}*p*n/(k + n)/yp)"},
        "p": {"growth": f"mu*{light}*n/(k + n) - g*z/(h + p)*yp/yz"},
        "z": {"growth": "(1 - loss)*g*p/(h + p) - m"},
    }
    day = d(0.5, 5) * d.time
    numbers = {"mu": d.rate(1, 6), "k": d(1e-4, 0.1) * u, "g": d.rate(0.5, 2), "day": day}
    numbers |= {"h": d(0.1, 1) * v, "loss": d(0.2, 0.6), "m": d.rate(0.03, 0.2)}
    numbers |= {"yp": v / u, "yz": w / u}

    def rates(c, t, _, n, p, z):
        uptake = c.mu * max(np.sin(2 * np.pi * t / c.day), 0) * p / c.yp * n / (c.k + abs(n))
        grazing, deaths = c.g * z / c.yz * p / (c.h + p), c.m * z / c.yz
        return [
            deaths + c.loss * grazing - uptake,
            (uptake - grazing) * c.yp,
            ((1 - c.loss) * grazing - deaths) * c.yz,
        ]

    start, dusks = [d(0.3, 1) * u, d(1e-3, 0.3) * v, d(1e-3, 0.3) * w], np.arange(40) * day / 2
    return Structure(species, numbers, start, d(4, 20) * day, rates, [*dusks])


def epidemic(d):
    """An outbreak, a long trough while births replace the susceptible, and another outbreak."""
    u, *_ = d.densities
    species = {
        "s": {"rate": "m*(N - s) - beta*(1 + swing*cos(2*pi*t/year))*s*i/N"},
        "e": {"rate": "beta*(1 + swing*cos(2*pi*t/year))*s*i/N - (sigma + m)*e"},
        "i": {"rate": "sigma*e - (gamma + m)*i"},
    }
    gamma = d.rate(10, 60)
    numbers = {"N": u, "m": d.rate(0.02, 0.2), "gamma": gamma, "sigma": d.rate(20, 2000)}
    numbers |= {"beta": gamma * d(2, 15), "swing": d(0.01, 0.3), "year": d.time}

    def rates(p, t, _, s, e, i):
        caught = p.beta * (1 + p.swing * np.cos(2 * np.pi * t / p.year)) * s * i / p.N
        return [
            p.m * (p.N - s) - caught,
            caught - (p.sigma + p.m) * e,
            p.sigma * e - (p.gamma + p.m) * i,
        ]

    return Structure(
        species, numbers, [d(0.1, 1) * u, 0, d(1e-8, 1e-3) * u], d(1, 12) * d.time, rates
    )


STRUCTURES = (food_chain, chemostat, seasonal_cycle, fishery, plankton, epidemic)


class Outcome(NamedTuple):
    error: float
    seed: int
    name: str
    warnings: list
    details: dict

    @property
    def kept(self):
        """Whether the run is right, or says that it may not be."""
        return self.error <= PROMISE or any("tolerance" in each for each in self.warnings)


class RandomModel:
    """The seed chooses the structure and the space in turn, and all numbers by chance."""

    def __init__(self, seed):
        d, draw = Dice(seed), STRUCTURES[seed % len(STRUCTURES)]
        self.seed, self.cells = seed, SPACES[seed // len(STRUCTURES) % len(SPACES)]
        self.structure = s = draw(d)
        self.name = f"{draw.__name__} {self.cells}"
        self.times = np.append(np.sort(d.generator.uniform(0, s.end, FRAMES - 1)), s.end)
        species, numbers = s.species, dict(s.parameters)
        start, space = dict(zip(species, s.start, strict=True)), {}
        if self.cells:
            size = [d(0.7, 1.4) * d.length for _ in self.cells]
            self.widths = np.divide(size, self.cells)[::-1]  # a field has y first
            self.diffusion = [d.rate(1e-5, 3) * d.length**2 for _ in species]
            space = {"space": {"size": size, "cells": self.cells}}
            far = " + ".join(f"({x}/{side})^2" for x, side in zip("xy", size, strict=False))
            for label, diffusion in zip(species, self.diffusion, strict=True):
                species[label]["diffusion"], numbers[f"D_{label}"] = f"D_{label}", diffusion
                shape = f"exp(-{d(0.1, 12)}*({far}))"
                start[label] = f"{start[label]}*({shape if d(1, 4) < 2 else f'1 - 0.9*{shape}'})"
        model = {"kind": "pde", "parameters": numbers, "species": species}
        written = {"model": model, **space, "start": {"densities": start}, "time": {"end": s.end}}
        self.text = write_yaml(written)

    def simulate(self):
        """The frames (time, cells..., population) from the start on, and the solver."""
        solver = make_solver(resolve(Document.parse(self.text)), 1)
        solver.start()
        frames = []
        for time in (0, *self.times):
            solver.advance(float(time))
            frames.append(np.stack([*solver.fields().values()], axis=-1))
        solver.close()
        return np.array(frames), solver

    def reference(self, start, tolerance):
        """LSODA from switch to switch. Whatever can multiply is followed however rare it is."""
        s, p = self.structure, SimpleNamespace(**self.structure.parameters)
        shape, count = start.shape, start.shape[-1]

        def slope(t, flat, within):
            u = flat.reshape(shape)
            change = np.array(s.rates(p, t, within, *u.T)).T
            for axis in range(len(self.cells)):
                v, into = u.swapaxes(0, axis), change.swapaxes(0, axis)
                flow = (v[1:] - v[:-1]) * self.diffusion / self.widths[axis] ** 2
                into[:-1] += flow
                into[1:] -= flow
            return change.ravel()

        sizes = start.reshape(-1, count).max(axis=0)
        sizes = np.where(sizes > 0, sizes, sizes.min(where=sizes > 0, initial=np.inf))
        floors = [1e-14 if label in "sn" else 1e-90 for label in s.species]
        options = {"rtol": tolerance, "atol": np.broadcast_to(sizes * floors, shape).ravel()}
        if self.cells:
            options["lband"] = options["uband"] = start[0].size
        frames, u = [start.ravel()], start.ravel()
        for low, high in pairwise(sorted({0, s.end, *(t for t in s.switches if t < s.end)})):
            wanted = self.times[(self.times > low) & (self.times <= high)]
            piece = solve_ivp(
                slope,
                (low, high),
                u,
                "LSODA",
                np.union1d(wanted, high),
                args=((low + high) / 2,),
                first_step=1e-12 * (high - low),
                **options,
            )
            assert piece.success, (self.seed, piece.message)
            frames, u = [*frames, *piece.y.T[: len(wanted)]], piece.y[:, -1]
        return np.reshape(frames, (-1, *shape))

    def outcome(self):
        try:
            frames, solver = self.simulate()
        except RunFailure as failure:
            return Outcome(math.inf, self.seed, f"{self.name}: {failure}", [], {})
        for tolerance in (1e-8, 1e-12):
            exact = self.reference(frames[0], tolerance)
            others = tuple(range(exact.ndim - 1))
            error = np.max(abs(frames - exact).max(others) / abs(exact).max(others))
            if error < PROMISE / 10:
                break
        return Outcome(float(error), self.seed, self.name, solver.warnings, solver.details())


def main(count=500, first=0):
    outcomes = []
    for seed in range(first, first + count):
        outcomes.append(each := RandomModel(seed).outcome())
        verdict = "WRONG" if not each.kept else "warned" if each.warnings else ""
        steps = each.details.get("methods", "")
        print(f"{seed:5} {each.error:8.1e} {verdict:6} {each.name} {steps}", flush=True)
    silent = [each for each in outcomes if not each.warnings]
    warned = [each.error for each in outcomes if each.warnings]
    worst, median = max(silent), np.median([each.error for each in silent])
    print(f"{len(silent)} without a warning: median error {median:.1e}, ", end="")
    print(f"worst {worst.error:.1e} (seed {worst.seed}, {worst.name})")
    print(f"{len(warned)} with one, of which {sum(e > PROMISE for e in warned)} erred too much")
    return not all(each.kept for each in outcomes)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
