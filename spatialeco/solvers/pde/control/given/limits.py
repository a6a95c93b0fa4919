"""The stability limit of explicit diffusion (the CFL limit), and a step to suggest below it."""

import math

import numpy as np

from spatialeco import formula
from spatialeco.formula import ZERO, Node, name
from spatialeco.model import Equation
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.solvers.pde.control.sample import CellSample
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.spec import Mistake


class StepLimits:
    """The rates that limit the step of a scheme, as they are in a sample of cells."""

    def __init__(self, equations: Discretisation, scheme: Scheme, reactions: Reactions) -> None:
        self._equations, self._scheme, self._reactions = equations, scheme, reactions
        self._decay = 0.0  # of the fastest Fourier mode, per unit of diffusion
        for index, axis in enumerate(equations.axes):
            sides = [(u, index, sign) for u in equations.populations for sign in (-1, 1)]
            if axis.count > 1 or any(equations.is_exposed(*side) for side in sides):
                self._decay += 4 / axis.spacing**2
        if equations.linked:  # Gershgorin's bound
            from spatialeco.model.links import laplacian_of

            self._decay = 2 * float(laplacian_of(equations.domain).leaving.max())

    def refuse_unstable(self, step: float, sample: CellSample) -> None:
        """Raise a `Mistake` for a step above the limit."""
        explicit = {
            each.name: self._largest(self._explicit(each), sample)
            for each in self._equations.model.equations
        }
        label = max(explicit, key=explicit.__getitem__)
        decay = explicit[label] * self._decay
        limit = self._scheme.stability / decay if decay else math.inf
        if step > limit * (1 + 1e-12):
            space = "network" if self._equations.linked else "grid"
            raise Mistake(
                "time.step",
                f"{step:g} is above the stability limit of {limit:.4g} for the diffusion of "
                f"'{label}' on this {space}. Use step: {self._suggested(decay, sample):g}, or "
                "leave the step out to have it chosen"
                + ("" if self._scheme.implicit_diffusion else ", or use method: crank_nicolson"),
            )

    def _suggested(self, decay: float, sample: CellSample) -> float:
        """A round step in which diffusion, currents and reactions cannot empty a cell."""
        equations = self._equations
        currents = max(
            sum(
                2 * self._largest(formula.apply("abs", part), sample) / width
                for part, width in zip(each.velocity, equations.spacing, strict=False)
            )
            for each in equations.model.equations
        )
        reactions = self._reactions.fastest_rate(sample.state, {**sample.places, "t": sample.time})
        step = 0.9 / (0.75 * decay + currents + 5 * reactions)
        if not step > 1e-300:
            raise Mistake("model", "its rates are too large for any step; change the units")
        power = math.floor(math.log10(step))
        rounded = (float(f"{digits}e{power}") for digits in (10, 6.25, 5, 4, 2.5, 2, 1.25, 1, 0.5))
        return next(candidate for candidate in rounded if candidate <= step)

    def _explicit(self, equation: Equation) -> Node:
        """The diffusion that the scheme does not solve for, with any that is written as lap()."""
        solved = self._scheme.implicit_diffusion and self._equations.is_static(equation.diffusion)
        written_out = _coefficient(equation.reaction, formula.apply("lap", name(equation.name)))
        return (ZERO if solved else equation.diffusion) + written_out

    def _largest(self, tree: Node, sample: CellSample) -> float:
        tree = self._reactions.uniform(tree)
        if self._equations.is_static(tree):
            values = self._equations.in_habitat(tree)
        else:
            state = dict(zip(self._reactions.populations, sample.state, strict=True))
            known = {**self._reactions.constants, **state, **sample.places, "t": sample.time}
            values = formula.evaluate(tree, known)
        return float(np.max(values, initial=0, where=np.isfinite(values)))


def _coefficient(tree: Node, of: Node) -> Node:
    """d tree/d of, with other operators held fixed."""
    fixed = [node for node in formula.operators(tree) if node is not of]
    frozen = {node: name(f"@{index}") for index, node in enumerate(fixed)}
    slope = formula.differentiate(formula.substitute(tree, frozen), of)
    return formula.substitute(slope, {label: node for node, label in frozen.items()})
