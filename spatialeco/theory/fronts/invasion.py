"""Which equilibria lie ahead of and behind an invasion front, and how fast it moves."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import EDGES, MOVEMENT, Coverage
from spatialeco.model.uniform_states import uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.fronts import InvasionStates
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.fronts.dispersion import InvadedState, blocks, leading_edge
from spatialeco.theory.fronts.saddles import Mode


class InvasionFront:
    """An invader spreads into the state `ahead`, where it is absent, and leaves `behind`.

    Without an invader the two are one state, unstable to oscillations. Each property raises
    `Undefined` where it has no value.
    """

    def __init__(self, reactions: Reactions, states: InvasionStates) -> None:
        self.reactions, self.invader = reactions, states.invader
        self._hints = states

    @classmethod
    def of(cls, model: Model[PdeSpec], invader: str | None = None, direction: int = 1) -> Self:
        """The invasion that a spec simulates: its start's, or else its wave train's.

        If neither names the invader it is `invader`, or the one species that could be.
        """
        Coverage(MOVEMENT | EDGES).require(model)
        spec = model.spec
        start = spec.start.pattern.invasion if spec.start.pattern else None
        given = [part for part in (start, spec.theory.wave_train) if part]
        keys = {
            key: next(filter(None, (getattr(part, key) for part in given)), None)
            for key in InvasionStates.model_fields
        }
        reactions = Reactions(model if direction > 0 else model.mirrored())
        invasion = cls(reactions, InvasionStates.model_construct(**keys))
        if not invasion.invader and not spec.theory.wave_train:
            invasion.invader = invader or invasion.evident_invader()
        return invasion

    @cached_property
    def _equilibria(self) -> list[Floats]:
        found = uniform_states(self.reactions)
        return [e.densities for e in found if e.isolated and e.eigenvalues is not None]

    def _leading(self, state: Floats, among: NDArray[np.intp] | None = None) -> complex:
        """The eigenvalue with the largest real part, by default of the species that take part."""
        among = self._taking_part(state) if among is None else among
        values = np.linalg.eigvals(self.reactions.jacobian(state)[np.ix_(among, among)])
        return complex(max(values, key=lambda z: (z.real, z.imag), default=-np.inf))

    def settled(self, state: Floats) -> bool:
        """Whether the species that are present would stay as they are."""
        return self._leading(state, np.flatnonzero(state)).real < 0

    def _block(self, species: int, state: Floats) -> NDArray[np.intp]:
        return next(block for block in blocks(self.reactions.jacobian(state)) if species in block)

    def _taking_part(self, state: Floats) -> NDArray[np.intp]:
        """All but the species that are absent, and stay so whatever the others do."""
        jacobian = self.reactions.jacobian(state)
        return np.flatnonzero((state != 0) | (jacobian - np.diag(np.diag(jacobian))).any(axis=1))

    def _can_invade(self, species: int, state: Floats) -> bool:
        block = self._block(species, state)
        growth = self._leading(state, block)
        return not state[block].any() and growth.real > 0 and growth.imag == 0

    def _oscillates(self, state: Floats) -> bool:
        leading = self._leading(state)
        return leading.imag > 0 and leading.real > 1e-11 * abs(leading)

    def evident_invader(self) -> str | None:
        """The species that can invade the richest settled community, if there is one."""
        pairs = [
            (np.count_nonzero(state), index)
            for state in filter(self.settled, self._equilibria)
            for index in range(len(state))
            if self._can_invade(index, state)
        ]
        richest = sorted({index for count, index in pairs if count == max(pairs)[0]})
        if len(richest) > 1:
            names = ", ".join(self.reactions.populations[index] for index in richest)
            raise Undefined(f"any of {names} could invade; name the 'invader'")
        return self.reactions.populations[richest[0]] if richest else None

    def _best(self, key: str, states: list[Floats], merit: Callable[[Floats], object]) -> Floats:
        top = max(map(merit, states))  # type: ignore[type-var]
        best = [state for state in states if merit(state) == top]
        if len(best) > 1:
            listed = " or ".join(map(self.text, best[:4]))
            raise Undefined(f"the state {key} could be {listed}; choose one with '{key}'")
        return best[0]

    def _near(self, key: str, hint: Mapping[str, float]) -> Floats:
        """Newton's method from the user's rough state, which may have negative values."""
        state = np.array([float(hint[label]) for label in self.reactions.populations])
        for _ in range(100):
            rates, jacobian = self.reactions.rates(state), self.reactions.jacobian(state)
            moving = (state != 0) | (rates != 0)
            try:
                step = np.linalg.solve(jacobian[np.ix_(moving, moving)], rates[moving])
            except np.linalg.LinAlgError:
                step = np.where(rates[moving] == 0, 0, np.nan)
            if not np.isfinite(step).all() or not np.isfinite(jacobian).all():
                break
            state[moving] -= step
            if (abs(step) <= 1e-11 * abs(state[moving])).all():
                return state
        raise Undefined(
            f"no equilibrium with a derivative was found near the state given as '{key}'"
        )

    def text(self, state: Floats) -> str:
        return (
            "(" + ", ".join(f"{k} = {v:.6g}" for k, v in self.reactions.named(state).items()) + ")"
        )

    @cached_property
    def ahead(self) -> Floats:
        if self._hints.ahead:
            return self._near("ahead", self._hints.ahead)
        if not self.invader:
            return self.behind
        index = self.reactions.populations.index(self.invader)
        states = [u for u in self._equilibria if u[index] == 0 and self.settled(u)]
        if not states:
            raise Undefined(f"there is no stable equilibrium without '{self.invader}' to invade")
        if not any(self._can_invade(index, u) for u in states):
            for state in self._equilibria:
                if state[index] == 0 and self._can_invade(index, state):
                    raise Undefined(
                        f"'{self.invader}' can invade no stable equilibrium; it can invade "
                        f"{self.text(state)}, which is unstable. To use that, give it as 'ahead'"
                    )
        return self._best(
            "ahead", states, lambda u: (np.count_nonzero(u), self._can_invade(index, u))
        )

    @cached_property
    def behind(self) -> Floats:
        if self._hints.behind:
            return self._near("behind", self._hints.behind)
        if not self.invader:
            states = list(filter(self._oscillates, self._equilibria))
            if not states:
                raise Undefined("no oscillation: no non-negative equilibrium is an unstable focus")
            return self._best("behind", states, np.count_nonzero)
        index = self.reactions.populations.index(self.invader)
        states = [u for u in self._equilibria if u[index] > 0]
        if not states:
            raise Undefined(f"there is no equilibrium with '{self.invader}' present")

        def merit(state: Floats) -> tuple[bool, int, bool, bool]:
            """A front leaves no saddle behind, and no species that is on neither side of it."""
            among = self._taking_part(state)
            values = np.linalg.eigvals(self.reactions.jacobian(state)[np.ix_(among, among)])
            saddle = np.count_nonzero((values.real > 0) & (values.imag == 0)) % 2 == 1
            newcomers = int(np.count_nonzero((state != 0) & (self.ahead == 0)))
            return not saddle, -newcomers, self._oscillates(state), self._leading(state).real < 0

        return self._best("behind", states, merit)

    @cached_property
    def oscillation(self) -> complex:
        """The eigenvalue of the state behind that makes it spiral outwards."""
        leading = self._leading(self.behind)
        if not self._oscillates(self.behind):
            how = "is not unstable" if leading.imag or leading.real <= 0 else "has real eigenvalues"
            raise Undefined(f"no oscillation: the state behind, {self.text(self.behind)}, {how}")
        return leading

    @cached_property
    def primary(self) -> Mode:
        """The leading edge of the invader, whose speed is c_inv."""
        if not self.invader:
            raise Undefined("there is no 'invader', so the only front enters the unstable state")
        return self._edge(self.entered_first)

    @cached_property
    def secondary(self) -> Mode:
        """The leading edge of the oscillations that enter the state behind: its speed is c_sec."""
        self.oscillation  # noqa: B018
        return self._edge(self.entered_behind)

    def _edge(self, entered: InvadedState) -> Mode:
        try:
            return leading_edge(entered)
        except Undefined as why:
            raise Undefined(f"no spreading speed into {self.text(entered.state)}: {why}") from None

    @property
    def entered_first(self) -> InvadedState:
        """Another species that could invade too, and faster, is no part of this front."""
        if not self.invader:
            return self.entered_behind
        block = self._block(self.reactions.populations.index(self.invader), self.ahead)
        return InvadedState(self.reactions, self.ahead, block)

    @property
    def entered_behind(self) -> InvadedState:
        return InvadedState(self.reactions, self.behind, self._taking_part(self.behind))

    @property
    def first(self) -> Mode:
        """The leading edge of the foremost front."""
        return self.primary if self.invader else self.secondary

    @property
    def separated(self) -> bool:
        """Case I: the oscillations fall behind the invader, leaving a plateau between them."""
        return not self.invader or self.secondary.speed < self.primary.speed

    @property
    def selecting_speed(self) -> float:
        """c_coh: that of the front which leaves the oscillations; c_inv if there are none."""
        try:
            self.oscillation  # noqa: B018
        except Undefined:
            return self.first.speed
        return self.secondary.speed if self.separated else self.primary.speed
