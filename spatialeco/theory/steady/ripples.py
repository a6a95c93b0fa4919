"""How small ripples exp(ikx) on a uniform state grow: the model linearised for each wavenumber."""

from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, apply
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.findings import Undefined
from spatialeco.theory.kinetics import Floats, Kinetics


class Ripples:
    """Covers cross-diffusion, taxis, currents and convolutions, as well as plain diffusion."""

    def __init__(self, spec: PdeSpec) -> None:
        self.spec, model = spec, spec.model
        self._weights: dict[Node, Floats] = {}
        self.kinetics = Kinetics(spec, self._uniform)
        trees = []
        for resident in model.residents:
            u = formula.name(resident.species)
            tree = model.reaction(resident)
            tree += apply("ddx", model.diffusion(resident) * apply("ddx", u))
            if resident.rules.advection:
                tree -= apply("ddx", model.expand(resident.rules.advection[0], resident) * u)
            trees.append(model.by_species(tree))
        known = {*model.species, *self.kinetics.constants, "distance"}
        for label in sorted(set(formula.names(*trees)) - known):
            raise Undefined(f"the movement depends on {label}, so no state is uniform and steady")
        # Each operator becomes a variable, inner ones first, with a formula for its argument.
        self._operators = [node for node in formula.walk(*trees) if node.op in formula.OPERATORS]
        stand_ins = {node: formula.name(f"@{k}") for k, node in enumerate(self._operators)}
        trees = [node.args[0] for node in self._operators] + trees
        self._variables = [*model.species, *(node.name for node in stand_ins.values())]
        self._formulas = []
        for tree in (formula.substitute(tree, stand_ins) for tree in trees):
            used = [label for label in formula.names(tree) if label in self._variables]
            partials = [formula.differentiate(tree, label) for label in used]
            self._formulas.append((used, formula.evaluator([tree, *partials])))

    @property
    def finest(self) -> float:
        """The highest wavenumber at which the grid still resolves the model's kernels."""
        return np.pi / self.spec.space.spacing[0] if self._weights and self.spec.space else np.inf

    def _kernel(self, kernel: Node) -> Floats:
        """The solver's weights by offset along x, summed across y."""
        if kernel not in self._weights:
            if self.spec.space is None:
                raise Undefined("a model with convolve() needs a 'space', to weigh its kernel on")
            from spatialeco.solvers.pde.discretise import Discretisation

            weights = Discretisation(self.spec).convolution_weights(kernel)
            self._weights[kernel] = np.atleast_2d(weights).sum(axis=0)
        return self._weights[kernel]

    def _uniform(self, tree: Node) -> Node:
        def rule(node: Node) -> Node:
            if node.op not in formula.OPERATORS:
                return node
            return node.args[0] * float(self._factor(node, np.zeros(1))[0].real)

        return formula.rewrite(tree, rule)

    def _factor(self, operator: Node, k: Floats) -> Any:
        """What an operator multiplies a ripple by."""
        if operator.op == "convolve":
            weights = self._kernel(operator.args[1])
            assert self.spec.space
            offsets = (np.arange(len(weights)) - len(weights) // 2) * self.spec.space.spacing[0]
            return np.array([np.cos(wavenumber * offsets) @ weights for wavenumber in k])
        return {"lap": -(k**2), "ddx": 1j * k, "ddy": 0 * k, "mean": 1.0 * (k == 0)}[operator.op]

    def matrices(self, state: Floats, wavenumbers: Any) -> Any:
        """The matrix whose eigenvalues are the growth rates, with the shape (k, i, j)."""
        k, count = np.atleast_1d(np.asarray(wavenumbers, float)), len(state)
        values = self.kinetics.constants | self.kinetics.named(state)
        slopes = dict(zip(self._variables, np.eye(count, dtype=complex), strict=False))
        rows = []
        for index, (used, evaluate) in enumerate(self._formulas):
            value, *partials = evaluate(values)
            slope = np.zeros((len(k), count), complex)
            for label, partial in zip(used, partials, strict=True):
                slope += partial * slopes[label]
            if index < len(self._operators):
                operator, label = self._operators[index], f"@{index}"
                values[label] = value * self._factor(operator, np.zeros(1))[0].real
                slopes[label] = slope * self._factor(operator, k)[:, None]
            else:
                rows.append(slope)
        matrices = np.stack(rows, axis=1)
        if not np.isfinite(matrices).all():
            raise Undefined("the equations have no derivative at the uniform state")
        return matrices if matrices.imag.any() else matrices.real

    def growth(self, state: Floats, wavenumbers: Any) -> Floats:
        return np.linalg.eigvals(self.matrices(state, wavenumbers)).real.max(axis=1)
