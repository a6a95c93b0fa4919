"""Which equilibria lie ahead of and behind an invasion front, and how fast it moves."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Self

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import conserved, refine, singular
from spatialeco.model.terms import EDGES, MOVEMENT, Coverage
from spatialeco.model.uniform_states import Need, Source, uniform_states
from spatialeco.numerics import Complexes, Floats, Indices, Undefined
from spatialeco.numerics.eigenvalues import blocks, ranked_eigenvalues
from spatialeco.spec.fronts import InvasionStates
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.theory.fronts.dispersion import NEUTRAL, InvadedState, leading_edge
from spatialeco.theory.fronts.saddles import Mode

_ARBITRARY = "the equilibria form a continuum, so give the densities of the one ahead as 'ahead'"


def given_states(model: Model[PdeSpec]) -> InvasionStates:
    """What the spec says of its invasion, in its start or else in its wave train."""
    pattern = model.spec.start.pattern
    parts = (model.spec.theory.wave_train, pattern and pattern.invasion)
    given = {key: value for part in parts for key, value in part or () if value}
    return InvasionStates.model_construct(**given)


class InvasionFront:
    """An invader spreads into the state `ahead`, where it is absent, and leaves `behind`.

    Without an invader the two are one state, unstable to oscillations. Each property raises
    `Undefined` where it has no value.
    """

    def __init__(self, reactions: Reactions, states: InvasionStates) -> None:
        self.reactions, self.invader = reactions, states.invader
        self._hints = states
        self._arbitrary: list[Floats] = []  # points of continua that nothing picks out
        self.warnings: tuple[str, ...] = ()  # of the search for the states asked for so far

    @classmethod
    def of(cls, model: Model[PdeSpec], invader: str | None = None, direction: int = 1) -> Self:
        """The invasion that a spec simulates: its start's, or else its wave train's.

        If neither names the invader it is `invader`, or the one species that could be.
        """
        Coverage(MOVEMENT | EDGES).require(model)
        front = cls(Reactions(model if direction > 0 else model.mirrored()), given_states(model))
        if not front.invader and not model.spec.theory.wave_train:
            front.invader = invader or front.evident_invader()
        return front

    # ---- Equilibria ----

    def _search(self, near: Mapping[str, float] | None) -> list[Floats]:
        states = uniform_states(self.reactions, Need.INVADED, near)
        self.warnings = states.warnings
        self._arbitrary += [state.densities for state in states if state.warnings]
        return [state.densities for state in states if state.eigenvalues is not None]

    @cached_property
    def _equilibria(self) -> list[Floats]:
        return self._search(self._hints.ahead)

    def on_continuum(self, state: Floats) -> bool:
        """Whether an equilibrium is one of a line of them, as it is with a conserved total."""
        return bool(singular(self.reactions, state[None])[0])

    def _eigenvalues(self, state: Floats, among: Indices | None = None) -> Complexes:
        """Ranked, by default of the species that take part, without the zeros of a continuum."""
        among = self._taking_part(state) if among is None else among
        values = ranked_eigenvalues(InvadedState(self.reactions, state, among).jacobian)
        return values[np.abs(values) > NEUTRAL * self.reactions.fastest_rate(state)]

    def _leading(self, state: Floats, among: Indices | None = None) -> complex:
        return complex(next(iter(self._eigenvalues(state, among)), -np.inf))

    def settled(self, state: Floats) -> bool:
        """Whether the species that are present would stay as they are."""
        return self._leading(state, np.flatnonzero(state)).real < 0

    def _taking_part(self, state: Floats) -> Indices:
        """All but the species that are absent, and stay so whatever the others do."""
        jacobian = self.reactions.jacobian(state)
        return np.flatnonzero((state != 0) | (jacobian - np.diag(np.diag(jacobian))).any(axis=1))

    def _invaders(self, state: Floats) -> list[Indices]:
        """The blocks of absent species, such as the stages of one, that grow when rare."""
        absent = [
            block for block in blocks(self.reactions.jacobian(state)) if not state[block].any()
        ]
        return [b for b in absent if (rate := self._leading(state, b)).real > 0 and not rate.imag]

    def _oscillates(self, state: Floats) -> bool:
        leading = self._leading(state)
        return leading.imag > 0 and leading.real > NEUTRAL * abs(leading)

    def evident_invader(self) -> str | None:
        """The species that can invade the richest settled community, if there is one."""
        pairs = [
            (np.count_nonzero(state), int(block[0]))
            for state in filter(self.settled, self._equilibria)
            for block in self._invaders(state)
        ]
        richest = sorted({index for count, index in pairs if count == max(pairs)[0]})
        names = [self.reactions.populations[index] for index in richest]
        if len(names) > 1:
            raise Undefined(f"any of {', '.join(names)} could invade; name the 'invader'")
        return names[0] if names else None

    def _best(
        self, key: str, states: list[Floats], merit: Callable[[Floats], tuple[int, ...]]
    ) -> Floats:
        top = max(map(merit, states))
        best = [state for state in states if merit(state) == top]
        if any(state is other for state in best for other in self._arbitrary):
            raise Undefined(_ARBITRARY)
        if len(best) > 1:
            listed = " or ".join(map(self.text, best[:4]))
            raise Undefined(f"the state {key} could be {listed}; choose one with '{key}'")
        return best[0]

    def _refined(self, key: str, hint: Mapping[str, float]) -> Floats:
        """The equilibrium near the user's rough state, which may have negative values."""
        guess = np.array([hint[label] for label in self.reactions.populations], dtype=float)
        state = refine(self.reactions, guess)
        if state is None or not np.isfinite(self.reactions.jacobian(state)).all():
            raise Undefined(
                f"no equilibrium with a derivative was found near the state given as '{key}'"
            )
        return state

    def text(self, state: Floats) -> str:
        """A state in words, in brackets."""
        return f"({self.reactions.in_words(state)})"

    @cached_property
    def ahead(self) -> Floats:
        """The state that is invaded: by default the richest settled one without the invader."""
        if self._hints.ahead:
            return self._refined("ahead", self._hints.ahead)
        if not self.invader:
            return self.behind
        index = self.reactions.populations.index(self.invader)

        def invadable(state: Floats) -> bool:
            return any(index in block for block in self._invaders(state))

        states = [u for u in self._equilibria if u[index] == 0 and self.settled(u)]
        if not states:
            raise Undefined(f"there is no stable equilibrium without '{self.invader}' to invade")
        for state in () if any(map(invadable, states)) else filter(invadable, self._equilibria):
            raise Undefined(
                f"'{self.invader}' can invade no stable equilibrium; it can invade "
                f"{self.text(state)}, which is unstable. To use that, give it as 'ahead'"
            )
        return self._best("ahead", states, lambda u: (int(np.count_nonzero(u)), invadable(u)))

    @property
    def ahead_from(self) -> Source:
        """What fixed the state ahead."""
        if not self.on_continuum(self.ahead):
            return "equations"
        return "near" if self._hints.ahead or (self._hints.behind and not self.invader) else "start"

    @cached_property
    def behind(self) -> Floats:
        """The state that the front leaves. Conserved totals are those of the state ahead."""
        if self._hints.behind:
            return self._refined("behind", self._hints.behind)
        if not self.invader:
            if states := list(filter(self._oscillates, self._equilibria)):
                return self._best("behind", states, lambda u: (int(np.count_nonzero(u)),))
            none = "no oscillation: no non-negative equilibrium is an unstable focus"
            raise Undefined(_ARBITRARY if self._arbitrary else none)
        index = self.reactions.populations.index(self.invader)
        if self._keeps_totals():
            states = self._search(self.reactions.named(self.ahead))
        else:
            states = [u for u in self._equilibria if not self.on_continuum(u)]
        if not (states := [u for u in states if u[index] > 0]):
            if any(u[index] > 0 and self.on_continuum(u) for u in self._equilibria):
                raise Undefined("the states that it could leave form a continuum; give 'behind'")
            raise Undefined(f"there is no equilibrium with '{self.invader}' present")

        def merit(state: Floats) -> tuple[int, ...]:
            """A front leaves no saddle, no needless newcomer, and no room for a species ahead."""
            values = self._eigenvalues(state)
            saddle = np.count_nonzero((values.real > 0) & (values.imag == 0)) % 2 == 1
            newcomers = int(np.count_nonzero((state != 0) & (self.ahead == 0)))
            stable = bool((values.real < 0).all())
            room = any(self.ahead[block].any() for block in self._invaders(state))
            return not saddle, -newcomers, self._oscillates(state), stable, not room

        return self._best("behind", states, merit)

    def _keeps_totals(self) -> bool:
        """Whether the reactions conserve totals, and no currents carry their parts apart."""
        reactions = self.reactions
        laws = conserved(reactions, np.ones(len(reactions), bool), reactions.scales.densities)
        return len(laws) > 0 and not np.ptp(reactions.model.constant_velocity())

    # ---- Speeds ----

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

    def _edge(self, invaded: InvadedState) -> Mode:
        try:
            return leading_edge(invaded)
        except Undefined as why:
            raise Undefined(f"no spreading speed into {self.text(invaded.state)}: {why}") from None

    @property
    def entered_first(self) -> InvadedState:
        """Another species that could invade too, and faster, is no part of this front."""
        if not self.invader:
            return self.entered_behind
        index = self.reactions.populations.index(self.invader)
        (block,) = (b for b in blocks(self.reactions.jacobian(self.ahead)) if index in b)
        return InvadedState(self.reactions, self.ahead, block)

    @property
    def entered_behind(self) -> InvadedState:
        """The state behind, as the oscillations enter it."""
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
