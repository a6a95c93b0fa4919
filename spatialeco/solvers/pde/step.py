"""Choosing and checking the time step."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array
from spatialeco.solvers.pde.kernel import METHODS
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import PdeRules
from spatialeco.spec.model import Population

# The automatic step times the fastest reaction rate, by the method's order. Each keeps the error
# in a rate or period to about 0.1%.
ACCURACY = {1: 0.002, 2: 0.05, 4: 0.25}
_PILOT_STEPS = 100
_DERIVATIVES = ("lap", "ddx", "ddy")


@dataclass(frozen=True)
class Sample:
    """Some cells of the grid: their densities (population, site), and their places."""

    state: Array
    places: Mapping[str, Array]


def sample_cells(fields: Mapping[str, Array], places: Mapping[str, Array]) -> Sample:
    """A spread of cells, with those where a population or a map is at its extremes."""
    grids = [np.atleast_1d(field) for field in fields.values()]
    shape = grids[0].shape
    places = {key: np.broadcast_to(value, shape) for key, value in places.items()}
    count = math.prod(shape)
    spread = (np.arange(min(count, 48)) * 0.6180339887 % 1 * count).astype(int)
    chosen = [spread if count > 48 else np.arange(count), [0, count - 1]]
    for grid in (*grids, *(value for key, value in places.items() if key not in ("x", "y"))):
        lines = grid.reshape(-1, shape[-1]) if grid.ndim == 1 else grid
        for y in (lines.max(axis=1).argmax(), lines.min(axis=1).argmin()):
            chosen.append(y * shape[-1] + np.array([lines[y].argmax(), lines[y].argmin()]))
    index = np.unravel_index(np.unique(np.concatenate(chosen)), shape)
    state = np.array([grid[index] for grid in grids])
    return Sample(state, {key: value[index] for key, value in places.items()})


class StepRules:
    """The rates that limit the step, as they are in a sample of cells."""

    def __init__(self, grid: Discretisation) -> None:
        assert grid.spec.time
        self.grid, self.spec = grid, grid.spec
        self.method_name = grid.spec.time.method
        self.method = METHODS[self.method_name]
        self.kinetics = Reactions(grid.model, types=True)
        space = self.spec.space
        # Per unit of diffusion: the fastest decay of a ripple, and the fastest loss from a cell.
        self._ripple = self._loss = 0.0
        for axis, h in enumerate(grid.spacing):
            assert space
            held = any(grid.ghost(u, axis, s)[0] < 0 for u in grid.populations for s in (-1, 1))
            if held or space.counts[axis] > 1:
                self._ripple += 4 / h**2
                self._loss += (
                    4 if grid.absorbing_edge or space.counts[axis] == 1 else 2 + held
                ) / h**2

    def _largest(self, tree: Node, sample: Sample, t: float) -> float:
        tree = self.kinetics.uniform(tree)
        if self.grid.is_static(tree):
            values = self.grid.static_value(tree)
            if self.grid.habitat is not None:
                values = np.where(self.grid.habitat, values, 0)
        else:
            state = dict(zip(self.grid.populations, sample.state, strict=True))
            values = formula.evaluate(
                tree, self.kinetics.constants | state | {"t": t, **sample.places}
            )
        return float(np.max(values, initial=0, where=np.isfinite(values)))

    def _derivatives(self, tree: Node) -> list[Node]:
        nodes = formula.walk(tree, stop=lambda node: node.op in _DERIVATIVES)
        return [node for node in nodes if node.op in _DERIVATIVES]

    def _coefficient(self, tree: Node, of: Node) -> Node:
        """d tree/d of, with other operators held fixed."""
        nodes = formula.walk(tree, stop=lambda node: node.op in formula.OPERATORS)
        fixed = [node for node in nodes if node.op in formula.OPERATORS and node is not of]
        frozen = {node: name(f"@{index}") for index, node in enumerate(fixed)}
        slope = formula.differentiate(formula.substitute(tree, frozen), of)
        return formula.substitute(slope, {label: node for node, label in frozen.items()})

    def _stiffness(self, tree: Node, inner: bool = False) -> Node:
        """A bound on how fast the derivatives in a formula respond to a ripple in the densities."""
        bound = formula.ZERO
        for node in self._derivatives(tree):
            inside = node.args[0]
            size = self._ripple
            if node.op != "lap":
                nested = inner or self._derivatives(inside)
                size = (2 if nested else 1) / self.grid.spacing[_DERIVATIVES.index(node.op) - 1]
            response = self._stiffness(inside, inner=True) + formula.total(
                _size(self._coefficient(inside, name(u))) for u in self.grid.populations
            )
            bound = bound + _size(self._coefficient(tree, node)) * size * response
        return bound

    def diffusion(self, sample: Sample, t: float) -> tuple[float, str]:
        """The largest coefficient that is stepped explicitly, with its population."""
        model, found = self.spec.model, []
        for population in model.populations:
            tree = model.by_type(model.diffusion(population))
            if not self.method.last and self.grid.is_static(tree):
                tree = formula.ZERO
            own = formula.apply("lap", name(population.name))
            tree = tree + self._coefficient(model.by_type(model.reaction(population)), own)
            found.append((self._largest(tree, sample, t), population.name))
        return max(found, key=lambda item: item[0])

    def transport(self, sample: Sample, t: float) -> float:
        """The fastest rate at which explicit movement empties a cell, or must be followed."""
        model, space, fastest = self.spec.model, self.spec.space, 0.0
        if space is None:
            return fastest
        for population in model.populations:
            declared = model.by_type(model.diffusion(population))
            diffusion = self._largest(declared, sample, t)
            rate = (
                self._loss * diffusion
                if self.method.last or not self.grid.is_static(declared)
                else 0
            )
            rate += self._largest(
                self._stiffness(model.by_type(model.reaction(population))), sample, t
            )
            speeds = self._speeds(population, sample, t)
            rate += sum(2 * speed / h for speed, h in speeds)
            if self.method.order == 1:  # Euler takes step*speed^2/2 away from the diffusion
                rate = max(
                    rate, *(50 * v**2 / max(diffusion, v * h / 2) for v, h in speeds if v), 0
                )
            fastest = max(fastest, rate)
        return fastest

    def _speeds(
        self, population: Population[PdeRules], sample: Sample, t: float
    ) -> list[tuple[float, float]]:
        """The frame's speed and the fastest current along each axis, each with its cell width."""
        model, space = self.spec.model, self.spec.space
        assert space
        speeds = [(abs(space.frame_speed), space.spacing[0])]
        for written, h in zip(population.rules.advection or (), space.spacing, strict=False):
            velocity = _size(model.by_type(model.expand(written, population)))
            speeds.append((self._largest(velocity, sample, t), h))
        return speeds

    def coarse_currents(self, sample: Sample, t: float) -> Iterator[str]:
        """Warnings where a cell's Peclet number, speed*width/diffusion, is above 2."""
        model = self.spec.model
        for population in model.populations if self.spec.space else ():
            diffusion = self._largest(model.by_type(model.diffusion(population)), sample, t)
            frame, *currents = (v * h / 2 for v, h in self._speeds(population, sample, t))
            if frame > diffusion:
                yield (
                    f"'{population.name}' diffuses too little for the frame's speed on this grid, "
                    f"so ripples may appear: frame_speed*width/2 is {frame:.3g}; use more cells"
                )
            if max(currents, default=0) > diffusion:
                yield (
                    f"on this grid the current spreads '{population.name}' like a diffusion of up "
                    f"to {max(currents):.3g}, more than its own {diffusion:.3g}; use more cells"
                )

    def check(self, step: float, sample: Sample, t: float) -> None:
        """Refuse a step above the limit of explicit diffusion."""
        diffusion, label = self.diffusion(sample, t)
        stability = (
            min(self.method.stability, 2.0) if not self.method.last else self.method.stability
        )
        limit = stability / (diffusion * self._ripple) if diffusion * self._ripple else math.inf
        if step > limit * (1 + 1e-12):
            raise Mistake(
                "time.step",
                f"{step:g} is above the stability limit of {limit:.4g} for the diffusion of "
                f"'{label}' on this grid. Use step: {self.choose(sample, t):g}, or leave the step "
                "out to have it chosen"
                + (", or use method: crank_nicolson" * bool(self.method.last)),
            )

    def safe(self, sample: Sample, t: float, reaction: float) -> float:
        """The step that keeps densities from turning negative, and follows the reactions."""
        rate = self.transport(sample, t) + reaction
        step = min(
            0.9 / rate if rate else math.inf, ACCURACY[self.method.order] / (reaction or 1e-300)
        )
        if not self.method.last and self._loss:  # beyond this, sharp starts ring
            model = self.spec.model
            largest = max(
                self._largest(model.by_type(model.diffusion(p)), sample, t)
                for p in model.populations
            )
            step = min(step, 2 / (largest * self._loss) if largest else math.inf)
        return step

    def choose(self, sample: Sample, t: float) -> float:
        """A round step, so that round recording times fall on steps."""
        assert self.spec.time
        step = min(self.safe(sample, t, self._pilot(sample, t)), self.spec.time.end / 50)
        if not step > 1e-300:
            raise Mistake("model", "its rates are too large for any step; change the units")
        power = math.floor(math.log10(step))
        rounded = (float(f"{digits}e{power}") for digits in (10, 6.25, 5, 4, 2.5, 2, 1.25, 1, 0.5))
        return next(candidate for candidate in rounded if candidate <= step)

    def _pilot(self, sample: Sample, t: float) -> float:
        """The fastest reaction rate that the sample and its mixture meet as they evolve.

        Steps are adaptive (Bogacki-Shampine), and their size shows how quickly things change
        even where the Jacobian does not, as under a forcing in t.
        """
        state = np.column_stack([sample.state, sample.state.mean(axis=1)])
        places: dict[str, Any] = {k: np.append(v, v[len(v) // 2]) for k, v in sample.places.items()}

        def rates(at: Array, time: float) -> Array:
            return self.kinetics.rates(at, places | {"t": time})

        fastest = [self.kinetics.fastest_rate(state, places | {"t": t})]
        timed = "t" in formula.names(*(equation.local for equation in self.kinetics.equations))
        h = 1e-3 if timed or not fastest[0] else 0.1 / fastest[0]
        start, taken = t, []
        with np.errstate(all="ignore"):
            k1, scale = rates(state, t), abs(state).max(axis=1, keepdims=True)
            pace = fastest[0] * scale.max() * 300
            for _ in range(_PILOT_STEPS):
                k2 = rates(state + h / 2 * k1, t + h / 2)
                k3 = rates(state + 3 * h / 4 * k2, t + 3 * h / 4)
                new = state + h * (2 * k1 + 3 * k2 + 4 * k3) / 9
                k4 = rates(new, t + h)
                size = np.maximum(scale, abs(new).max(axis=1, keepdims=True)) + 1e-300
                error = (h * abs(-5 * k1 + 6 * k2 + 8 * k3 - 9 * k4) / 72 / size).max() / 1e-3
                if error <= 1:
                    state, k1, t, scale = new, k4, t + h, size
                    if error > 0.05:  # else the step was still growing
                        taken.append(h)
                    fastest.append(self.kinetics.fastest_rate(state, places | {"t": t}))
                    if h > 1e12:  # at rest
                        break
                    if 0 < 300 * fastest[0] < fastest[-1] and (abs(k1) > 300 * pace).any():
                        return max(fastest[0], 100 / (t - start))  # no step can follow a blow-up
                if h < 1e-4 * (t - start) and not error < np.inf:  # the reactions end here
                    return max(fastest[0], 100 / (t - start))
                h *= min(max(0.8 * (error or 1e-9) ** (-1 / 3), 0.2), 4) if error < np.inf else 0.2
        # An error of 1e-3 a step means that the step times the rate is about 0.3.
        return float(max(*fastest, 0.3 / np.quantile(taken, 0.25) if taken else 0))


def _size(tree: Node) -> Node:
    return tree if tree is formula.ZERO else formula.apply("abs", tree)
