"""What limits a step: stability (the CFL limit), positivity, and accuracy in the reactions."""

import math

import numpy as np

from spatialeco import formula
from spatialeco.formula import DERIVATIVES, ZERO, Node, name
from spatialeco.model import Equation
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.solvers.pde.control.sample import CellSample, pilot_rate
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.spec import Mistake


class StepLimits:
    """The rates that limit the step of a scheme, as they are in a sample of cells."""

    def __init__(self, discretisation: Discretisation, scheme: Scheme) -> None:
        self._discretisation, self._scheme = discretisation, scheme
        self.spec, self.grid = discretisation.spec, discretisation.grid
        self.reactions = Reactions(discretisation.model, types=True)
        self._equations = discretisation.model.equations
        # Per unit of diffusion: the fastest decay of a Fourier mode, and loss from a cell.
        self._decay = self._loss = 0.0
        for index, axis in enumerate(self.grid.axes):
            sides = [(u, index, sign) for u in discretisation.populations for sign in (-1, 1)]
            held = any(discretisation.is_exposed(*side) for side in sides)
            if held or axis.count > 1:
                exposed = discretisation.absorbing_edge or axis.count == 1
                self._decay += 4 / axis.spacing**2
                self._loss += (4 if exposed else 2 + held) / axis.spacing**2

    def refuse_unstable(self, step: float, sample: CellSample) -> None:
        """Raise a `Mistake` for a step above the stability limit of explicit diffusion."""
        explicit = {}
        for each in self._equations:
            written_out = _coefficient(each.reaction, formula.apply("lap", name(each.name)))
            explicit[each.name] = self._largest(self._explicit(each) + written_out, sample)
        label = max(explicit, key=explicit.__getitem__)
        decay = explicit[label] * self._decay
        limit = self._scheme.stability / decay if decay else math.inf
        if step > limit * (1 + 1e-12):
            raise Mistake(
                "time.step",
                f"{step:g} is above the stability limit of {limit:.4g} for the diffusion of "
                f"'{label}' on this grid. Use step: {self.suggested_step(sample):g}, or leave the "
                "step out to have it chosen"
                + ("" if self._scheme.implicit_diffusion else ", or use method: crank_nicolson"),
            )

    def safe_step(self, sample: CellSample, reaction: float) -> float:
        """The step that keeps densities from turning negative, and follows a reaction rate."""
        rate = max(self._movement(each, sample) for each in self._equations) + reaction
        step = min(0.9 / rate if rate else math.inf, self._scheme.accuracy / (reaction or 1e-300))
        if self._scheme.implicit_diffusion and self._loss:  # beyond this, sharp starts ring
            largest = max(self._largest(each.diffusion, sample) for each in self._equations)
            step = min(step, 2 / (largest * self._loss) if largest else math.inf)
        return step

    def suggested_step(self, start: CellSample) -> float:
        """A safe step that is round, so that round recording times fall on steps."""
        assert self.spec.time
        step = min(
            self.safe_step(start, pilot_rate(self.reactions, start)), self.spec.time.end / 50
        )
        if not step > 1e-300:
            raise Mistake("model", "its rates are too large for any step; change the units")
        power = math.floor(math.log10(step))
        rounded = (float(f"{digits}e{power}") for digits in (10, 6.25, 5, 4, 2.5, 2, 1.25, 1, 0.5))
        return next(candidate for candidate in rounded if candidate <= step)

    def _explicit(self, equation: Equation) -> Node:
        """The diffusion coefficient, or 0 if the scheme solves for it."""
        static = self._discretisation.is_static(equation.diffusion)
        return ZERO if static and self._scheme.implicit_diffusion else equation.diffusion

    def _movement(self, equation: Equation, sample: CellSample) -> float:
        """The fastest rate at which explicit movement empties a cell, or must be followed."""
        if not self.grid.axes:
            return 0.0
        diffusion, speeds = (
            self._largest(equation.diffusion, sample),
            self._speeds(equation, sample),
        )
        rate = 0.0 if self._explicit(equation) is ZERO else self._loss * diffusion
        rate += self._largest(self._stiffness(equation.reaction), sample)
        for velocity, derivative in zip(equation.velocity, ("ddx", "ddy"), strict=False):
            if formula.calls(velocity) & {*DERIVATIVES}:  # taxis acts as a cross-diffusion
                flux = formula.apply(derivative, velocity * name(equation.name))
                rate += self._largest(self._stiffness(flux), sample)
        rate += sum(2 * speed / h for speed, h in speeds)
        if self._scheme.order == 1:  # Euler takes step*speed^2/2 away from the diffusion
            return max([rate, *(50 * v**2 / max(diffusion, v * h / 2) for v, h in speeds if v)])
        return rate

    def _speeds(self, equation: Equation, sample: CellSample) -> list[tuple[float, float]]:
        """The frame's speed and the fastest current along each axis, each with its cell width."""
        currents = [self._largest(_size(part), sample) for part in equation.velocity]
        frame = abs(self._discretisation.frame_speed), self.grid.spacing[0]
        return [frame, *zip(currents, self.grid.spacing, strict=False)]

    def _stiffness(self, tree: Node, inner: bool = False) -> Node:
        """A bound on how fast the derivatives in a formula respond to any Fourier mode."""
        bound = ZERO
        for node in _outermost(tree):
            inside, size = node.args[0], self._decay
            if node.op != "lap":
                nested = inner or _outermost(inside)
                size = (2 if nested else 1) / self.grid.spacing[node.op == "ddy"]
            response = self._stiffness(inside, inner=True) + formula.total(
                _size(_coefficient(inside, name(each.name))) for each in self._equations
            )
            bound = bound + _size(_coefficient(tree, node)) * size * response
        return bound

    def _largest(self, tree: Node, sample: CellSample) -> float:
        tree = self.reactions.uniform(tree)
        if self._discretisation.is_static(tree):
            values = self._discretisation.in_habitat(tree)
        else:
            state = dict(zip(self.reactions.populations, sample.state, strict=True))
            known = {**self.reactions.constants, **state, **sample.places, "t": sample.time}
            values = formula.evaluate(tree, known)
        return float(np.max(values, initial=0, where=np.isfinite(values)))


def _outermost(tree: Node) -> list[Node]:
    """The derivatives in a formula that are not inside another."""
    nodes = formula.walk(tree, stop=lambda node: node.op in DERIVATIVES)
    return [node for node in nodes if node.op in DERIVATIVES]


def _coefficient(tree: Node, of: Node) -> Node:
    """d tree/d of, with other operators held fixed."""
    fixed = [node for node in formula.operators(tree) if node is not of]
    frozen = {node: name(f"@{index}") for index, node in enumerate(fixed)}
    slope = formula.differentiate(formula.substitute(tree, frozen), of)
    return formula.substitute(slope, {label: node for node, label in frozen.items()})


def _size(tree: Node) -> Node:
    return tree if tree is ZERO else formula.apply("abs", tree)
