"""Fitness from the user's formulas."""

import numpy as np
from scipy.optimize import brentq

from spatialeco import formula
from spatialeco.numerics import Undefined
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.invasion import InvasionModel
from spatialeco.theory.evolution.fitness import Balance, Fitness, Floats, Resident

# Where the equilibrium is looked for, as parts of its range. The low end itself is left out,
# since an empty habitat is always an equilibrium; a nearly extinct resident lies just above it.
_PARTS = np.concatenate([np.geomspace(1e-10, 1e-3, 60, endpoint=False), np.linspace(1e-3, 1, 500)])


def leading_eigenvalues(matrices: Floats, *, rates: bool = False) -> Floats:
    """The spectral radius of each matrix; for a matrix of `rates`, the largest real part."""
    finite = np.isfinite(matrices).all(axis=(1, 2))
    values = np.linalg.eigvals(matrices[finite])
    leading = np.full(len(matrices), np.nan)
    leading[finite] = (values.real if rates else np.abs(values)).max(axis=1)
    return leading


class Formulas(Fitness):
    def __init__(self, model: InvasionModel) -> None:
        self._model, self._constants = model, model.constants()
        self.neutral = float(model.fitness.neutral)
        self.can_die_out = bool(model.viable or model.equilibrium)
        self._entries = formula.evaluator([*map(model.expand, model.fitness.formulas().values())])
        self._viable = formula.evaluator([model.expand(model.viable)] if model.viable else [])
        state = model.equilibrium
        self._change = formula.evaluator([model.expand(state.change)] if state else [])
        self._needs_state = bool(
            state and model.viable and state.name in formula.names(model.expand(model.viable))
        )

    def _values(self, strategy: float) -> dict[str, float]:
        return self._constants | {self._model.trait.resident: strategy}

    def _changes(self, strategy: float) -> tuple[Floats, Floats]:
        """States over the whole range, and the rate of change of each."""
        state = self._model.equilibrium
        assert state
        tried = state.range[0] + (state.range[1] - state.range[0]) * _PARTS
        return tried, self._change(self._values(strategy) | {state.name: tried})[0]

    def _state(self, strategy: float) -> dict[str, float]:
        """The highest stable root of a resident that can grow."""
        if not (state := self._model.equilibrium):
            return {}
        tried, changes = self._changes(strategy)
        last = np.flatnonzero(changes > 0)[-1]
        where = f"at {self._model.trait.resident} = {strategy:g}"
        if last + 1 == len(tried):
            cause = f"{where}, '{state.name}' still rises at {tried[-1]:g}; widen the range"
            raise Mistake("model.equilibrium.range", cause)
        if np.isnan(changes[last + 1]):
            raise Undefined(f"{where}, the change of '{state.name}' is undefined next to its root")
        values = self._values(strategy)
        root = brentq(
            lambda level: self._change(values | {state.name: level})[0],
            *tried[last : last + 2],
            xtol=1e-300,
            rtol=1e-15,
            disp=False,
        )
        return {state.name: root}

    def viability(self, strategy: float) -> float:
        margin = 1.0
        if self._model.equilibrium:
            changes = self._changes(strategy)[1]
            if np.isnan(changes).all():
                cause = f"undefined at {self._model.trait.resident} = {strategy:g}"
                raise Mistake("model.equilibrium.change", cause)
            # Divided by the distance from the trivial root, it passes through 0 and does not
            # merely touch it, so a narrow viable range shows as a peak.
            margin = float(np.nanmax(changes / _PARTS))
        if self._model.viable and margin > 0:
            state = self._state(strategy) if self._needs_state else {}
            margin = float(self._viable(self._values(strategy) | state)[0])
            if np.isnan(margin):
                cause = f"undefined at {self._model.trait.resident} = {strategy:g}"
                raise Mistake("model.viable", cause)
        return margin

    def settled(self, strategy: float) -> Resident:
        state = self._state(strategy)
        values, matrix = self._values(strategy) | state, self._model.fitness.matrix

        def fitness(mutants: Floats) -> Floats:
            entries = self._entries(values | {self._model.trait.mutant: mutants})
            if matrix is None:
                return np.broadcast_to(entries[0], mutants.shape)
            stacked = np.stack(np.broadcast_arrays(*entries), axis=-1)
            matrices = stacked.reshape(-1, len(matrix), len(matrix))
            return leading_eigenvalues(matrices, rates=self.neutral == 0)

        return Resident(fitness, state)

    def balance(self, strategy: float) -> Balance | None:
        if not (state := self._model.equilibrium):
            return None
        tried, changes = self._changes(strategy)
        return Balance(name=state.name, assumed=tried, produced=tried + changes)
