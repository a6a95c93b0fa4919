"""The Fourier symbol: a small mode z exp(i k.x) on a uniform state obeys dz/dt = A(state, k) z.

The eigenvalues of A are the dispersion relation, and A at k = 0 is the reactions' Jacobian. The
wavevector k = (kx, ky) may be complex, as it is at the leading edge of a front.
"""

from collections.abc import Callable, Sequence
from enum import Enum, auto

import numpy as np
from numpy.typing import ArrayLike

from spatialeco import formula
from spatialeco.formula import ONE, ZERO, Node, apply, name, total
from spatialeco.model.equations import Equation
from spatialeco.model.reactions import Places, Reactions, linearised
from spatialeco.numerics import Array

_FIRST = ("ddx", "ddy")
_LAPLACIAN = name("@second0") + name("@second1")


class Kernels(Enum):
    """How convolve() acts on a mode. Either way a uniform state feels the solver's weights."""

    SUMMED = auto()  # by the solver's sum over cells
    REFINED = auto()  # by the kernel's exact shape, as on ever finer grids


def modified_wavenumber(k: Array, h: float) -> Array:
    """What k becomes in a centred difference between points `h` apart; k itself if h is 0."""
    return 2 * np.sin(k * h / 2) / h if h else k


class Symbol:
    """A(state, k), for the same populations as `reactions`.

    spacing: the cell widths along x and y, for the solver's differences; 0 for exact derivatives.
    """

    def __init__(
        self,
        reactions: Reactions,
        spacing: tuple[float, ...] = (),
        kernels: Kernels = Kernels.SUMMED,
    ) -> None:
        self.reactions, self.spacing = reactions, (*spacing, 0.0, 0.0)[:2]
        self.kernels = [reactions.model.kernel(tree) for tree in reactions.kernels]
        self._summed = kernels is Kernels.SUMMED
        self.entries = [
            self._entry(each, by) for each in reactions.written for by in reactions.populations
        ]
        self._evaluate = formula.evaluator(self.entries)

    @property
    def directed(self) -> bool:
        """Whether there are first derivatives, so that k and its mirror image may differ."""
        return bool({"@across0", "@across1"} & {*formula.names(*self.entries)})

    @property
    def dimensions(self) -> int:
        """How many components of k matter: the space's axes, or without one the currents'."""
        currents = (len(equation.velocity) for equation in self.reactions.written)
        return len(self.reactions.model.grid.axes) or min(max(1, *currents), 2)

    @property
    def finest(self) -> float:
        """The highest wavenumber at which every sum over cells is free of aliasing."""
        spacing = self.reactions.model.grid.spacing
        sampled = self._summed and spacing and any(kernel.reach for kernel in self.kernels)
        return np.pi / max(spacing) if sampled else np.inf

    def matrices(
        self,
        states: ArrayLike,
        wavevectors: Array,
        places: Places | None = None,
        transforms: Sequence[Array] | None = None,
    ) -> Array:
        """A with the shape (mode, ..., i, j), for states (population, ...) and k (mode, 2).

        transforms: what each kernel multiplies each mode by, if not its transform on the grid.
        """
        states, count = np.asarray(states, dtype=float), len(self.reactions)
        column = (-1, *[1] * (states.ndim - 1))
        factors = self._factors(wavevectors, transforms)
        factors = {key: factor.reshape(column) for key, factor in factors.items()}
        densities = dict(zip(self.reactions.populations, states, strict=True))
        values = {**self.reactions.constants, **(places or {}), **densities, **factors}
        shape = (len(wavevectors), *states.shape[1:])
        stacked = np.stack([np.broadcast_to(e, shape) for e in self._evaluate(values)], axis=-1)
        if np.iscomplexobj(stacked) and not stacked.imag.any():
            stacked = stacked.real
        return stacked.reshape(*shape, count, count)

    def _factors(self, wavevectors: Array, given: Sequence[Array] | None) -> dict[str, Array]:
        """What each operator multiplies a mode by. A first derivative is taken across a face."""
        factors: dict[str, Array] = {"@uniform": np.where(wavevectors.any(axis=1), 0.0, 1.0)}
        for axis, (k, h) in enumerate(zip(wavevectors.T, self.spacing, strict=True)):
            across = modified_wavenumber(k, h)
            factors[f"@across{axis}"], factors[f"@second{axis}"] = 1j * across, -(across**2)
            factors[f"@face{axis}"] = np.cos(k * h / 2)
        for index, kernel in enumerate(self.kernels):
            if given is not None:
                factors[f"@kernel{index}"] = given[index]
            else:
                transform = kernel.transform if self._summed else kernel.refined_transform
                factors[f"@kernel{index}"] = transform(wavevectors)
        return factors

    def _entry(self, equation: Equation, by: str) -> Node:
        own, response = by == equation.name, self._response(equation.local, by)
        entry = linearised(equation, by, response, self.reactions.uniform(equation.local))
        entry = entry + (equation.diffusion * _LAPLACIAN if own else ZERO)
        for axis, velocity in enumerate(equation.velocity[:2]):
            flux = velocity * name(equation.name)
            entry = entry - self._operator(apply(_FIRST[axis], flux), by)
            if own and self.spacing[axis] and equation.drift[axis] is not ZERO:
                entry = entry + self._upwind(equation, axis)
        return entry

    def _upwind(self, equation: Equation, axis: int) -> Node:
        """What `model.currents` adds to centred differences, for a mode too small to be limited."""
        velocity, h = self.reactions.uniform(equation.velocity[axis]), self.spacing[axis]
        excess = apply("max", apply("abs", velocity) - 2 * equation.diffusion / h, 0)
        slope, second = name(f"@across{axis}") * name(f"@face{axis}"), name(f"@second{axis}")
        return excess * (h**2 / 6) * second * (apply("sign", velocity) * slope - h / 2 * second)

    def _response(
        self,
        tree: Node,
        by: str,
        direct: Node = ONE,
        through: Callable[[Node, str], Node] | None = None,
    ) -> Node:
        """The mode in a formula for a unit mode in one population, by the chain rule.

        `direct` scales what the population does outside operators; `through` gives an operator's.
        """
        held = {node: name(f"@{index}") for index, node in enumerate(formula.operators(tree))}
        pointwise = formula.substitute(tree, held)
        values = {label: self.reactions.uniform(node) for node, label in held.items()}
        parts = {label: (through or self._operator)(node, by) for node, label in held.items()}
        return total(
            formula.substitute(formula.differentiate(pointwise, variable), values) * mode
            for variable, mode in (parts | {name(by): direct}).items()
        )

    def _operator(self, node: Node, by: str) -> Node:
        inside = node.args[0]
        if node.op == "convolve":
            index = self.reactions.kernels.index(node.args[1])
            return name(f"@kernel{index}") * self._response(inside, by)
        if node.op not in _FIRST:
            return {"lap": _LAPLACIAN, "mean": name("@uniform")}[node.op] * self._response(
                inside, by
            )
        axis = _FIRST.index(node.op)
        across, face = name(f"@across{axis}"), name(f"@face{axis}")

        def at_face(inner: Node, by: str) -> Node:
            if inner.op == node.op and not formula.operators(inner.args[0]):
                return across * self._response(inner.args[0], by)
            return face * self._operator(inner, by)

        return across * self._response(inside, by, face, at_face)
