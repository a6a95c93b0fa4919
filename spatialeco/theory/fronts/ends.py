"""The two uniform states between which a front is sought, where the user has not given them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spatialeco.model import Model
from spatialeco.model.endless import Endless
from spatialeco.model.reactions import Reactions
from spatialeco.model.roots import singular
from spatialeco.model.start import start_blocks
from spatialeco.model.uniform_states import Need, UniformState, nearest, uniform_states
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.eigenvalues import blocks, rescaled
from spatialeco.spec import SimulationSpec

_NEUTRAL = 1e-9  # a growth rate below this share of the fastest rate is round-off


@dataclass(frozen=True)
class Ends:
    """What a front enters, and a guess at what it leaves. After an epidemic that is no more."""

    ahead: Floats
    behind: Floats
    sizes: Floats  # a typical density of each species in the front
    warnings: tuple[str, ...] = ()

    @property
    def newcomers(self) -> Flags:
        """The species that are behind the front, and not ahead of it."""
        return (self.ahead == 0) & (self.behind != 0)

    @property
    def lead(self) -> int:
        """The species whose front it is: the first newcomer, or the one that changes most."""
        change = (abs(self.behind - self.ahead) / self.sizes).round(9)
        return int((self.newcomers if self.newcomers.any() else change).argmax())


class Equilibria:
    """The uniform states of a model, and what can grow in each.

    near: densities that choose the point of a continuum.
    """

    def __init__(self, model: Model[SimulationSpec], near: Mapping[str, float] | None) -> None:
        self.model, self._near, endless = model, near, Endless(model)
        self.reactions = Reactions(endless.increments() if model.spec.discrete else endless)

    @cached_property
    def _all(self) -> list[UniformState]:
        return uniform_states(self.reactions, Need.INVADED, self._near).states

    @cached_property
    def states(self) -> list[UniformState]:
        """Those at which the reactions have a derivative."""
        return [state for state in self._all if state.eigenvalues]

    @cached_property
    def _sizes(self) -> Floats:
        return self.reactions.sizes(np.transpose([state.densities for state in self.states]))

    def growth(self, state: Floats, among: Flags) -> float:
        """The fastest growth of a uniform change in some species; 0 if that is neutral.

        For generations this is of a steady change, so a state that only flips about counts as
        stable: a front leaves it all the same.
        """
        jacobian = rescaled(self.reactions.jacobian(state), self.reactions.sizes(state))
        if not np.isfinite(jacobian).all():
            raise Undefined(f"the reactions have no derivative at {self.text(state)}")
        rates = np.linalg.eigvals(jacobian[np.ix_(among, among)]).real
        rate = float(rates.max(initial=-np.inf))
        return rate if abs(rate) > _NEUTRAL * abs(np.linalg.eigvals(jacobian)).max() else 0.0

    def _saddle(self, state: Floats) -> bool:
        """Whether those present would leave it without oscillating, as they do a threshold."""
        present = np.flatnonzero(state)
        jacobian = rescaled(self.reactions.jacobian(state), self.reactions.sizes(state))
        values = np.linalg.eigvals(jacobian[np.ix_(present, present)])
        rising = (values.real > _NEUTRAL * abs(values).max(initial=0)) & (values.imag == 0)
        return bool(np.count_nonzero(rising) % 2)

    def invaders(self, state: Floats) -> Flags:
        """The absent species that grow when rare, with their other stages."""
        growing = np.zeros(len(state), bool)
        for block in blocks(self.reactions.jacobian(state)):
            among = np.isin(np.arange(len(state)), block)
            if not state[block].any() and self.growth(state, among) > 0:
                growing |= among
        return growing

    def text(self, state: Floats) -> str:
        """A state in words, in brackets."""
        return f"({self.reactions.in_words(state)})"

    def nearest(self, densities: Mapping[str, float]) -> UniformState:
        """The state closest to densities that are given for some species."""
        if not self.states:
            raise Undefined("the reactions have no equilibrium, so no front joins two")
        return nearest(self.states, self.reactions, densities)

    # ---- The start ----

    @cached_property
    def _start(self) -> Floats | None:
        """The start (species, x), along a row that holds a front or an introduction, if any."""
        spec = self.model.spec
        if not (spec.shape and (spec.start.densities or getattr(spec.start, "releases", None))):
            return None
        best, contrast = None, 0.5
        for _, block in start_blocks(spec):
            species = [sum(block[key] for key in keys) for keys in spec.model.species.values()]
            rows = np.nan_to_num(np.broadcast_arrays(*species))
            if rows.ndim > 1:
                rows = rows.reshape(len(rows), -1, spec.shape[-1])
                tops = np.maximum(abs(rows).max(axis=(1, 2)), 1e-300)
                ranges = (np.ptp(rows, axis=2) / tops[:, None]).max(axis=0)
                if ranges.max() > contrast:
                    best, contrast = rows[:, ranges.argmax()], ranges.max()
        return best

    def _ahead_at_start(self) -> UniformState | None:
        """The state at the right end of the start; or at the left, if that has less in it."""
        if self._start is None:
            return None
        count = max(self._start.shape[1] // 30, 1)
        ends = [self._start[:, -count:], self._start[:, :count]]
        states = [self.nearest(self.reactions.named(end.mean(axis=1))) for end in ends]
        misses = [
            (abs(end.T - state.densities) / self._sizes).max()
            for end, state in zip(ends, states, strict=True)
        ]
        right, left = (state.densities for state in states)
        lacking = (left == 0) & (right != 0)
        poorer = not ((right == 0) & (left != 0)).any() and (lacking.any() or (left < right).all())
        for side in (1, 0) if poorer else (0, 1):
            if misses[side] < 0.1:
                return states[side]
        return None

    # ---- The choice ----

    def behind(self, ahead: Floats, invader: str | None = None) -> Floats | None:
        """What a front that enters a state is likely to leave; None if there is nothing."""
        allowed, seed = np.ones(len(ahead), bool), None
        if self._start is not None:
            away = abs(self._start.T - ahead) / self._sizes
            if away.max() > 0:
                seed = self._start[:, away.max(axis=1).argmax()]
                allowed = np.count_nonzero(self._start, axis=1) > 0
        named = np.array([label == invader for label in self.reactions.populations])
        allowed = named if invader else allowed
        entering = self.invaders(ahead) & allowed

        def merit(state: UniformState) -> tuple[float, ...]:
            u = state.densities
            new = (u != 0) & (ahead == 0)
            distance = abs(u - (ahead if seed is None else seed)) / self._sizes
            return (
                bool((new & allowed).any()),
                -int(np.count_nonzero(new & ~allowed)),
                not (self.invaders(u) & (allowed | (ahead != 0))).any(),
                round(distance.sum(), 9) * (1 if seed is None else -1),
            )

        alone = not (ahead.any() and singular(self.reactions, ahead[None])[0])  # on no continuum
        others = [
            state
            for state in self.states
            if not np.allclose(state.densities, ahead, 1e-7, 0)
            and not self._saddle(state.densities)
            and ((state.isolated and alone) or (state.densities[ahead == 0] != 0).any())
            and (not invader or state.densities[named].all())
        ]
        best = max(others, key=merit, default=None)
        if entering.any() and not (best and merit(best)[0]):  # such as an epidemic that burns out
            return np.where(self.invaders(ahead), 0.1 * self.reactions.sizes(ahead), ahead)
        if not best and not alone and not ahead.all():  # one that may grow only when it is common
            return np.where(ahead == 0, self.reactions.sizes(ahead), ahead)
        return best.densities if best else None

    def ends(
        self,
        ahead: Mapping[str, float] | None = None,
        behind: Mapping[str, float] | None = None,
        invader: str | None = None,
    ) -> Ends:
        """Those nearest to rough densities, or else those of the start, or else the likeliest."""
        left = self.nearest(behind).densities if behind else None
        given = self.nearest(ahead) if ahead else None if invader else self._ahead_at_start()
        if given is not None and not ahead and left is not None:
            given = None if np.array_equal(given.densities, left) else given
        if any(state.source == "nothing" for state in ([given] if given else self.states)):
            raise Undefined("the equilibria form a continuum, so give the one ahead as 'ahead'")
        pairs = []
        for state in [given] if given else self.states:
            u = state.densities
            other = self.behind(u, invader) if left is None else left
            if other is not None and not np.array_equal(other, u):
                pairs.append((state, other))
        if not pairs:
            rough = ", where the reactions have no derivative"
            listed = "; ".join(
                self.text(state.densities) + rough * (not state.eigenvalues)
                for state in self._all[:4]
            )
            raise Undefined(
                "no front was found: it needs a state to enter, and another that lasts behind it "
                f"or an invader that grows; the uniform states are {listed or 'none'}"
            )

        def merit(pair: tuple[UniformState, Floats]) -> tuple[float, ...]:
            u, other = pair[0].densities, pair[1]
            new = (u == 0) & (other != 0)
            return (
                not invader or bool(new[self.reactions.populations.index(invader)]),
                not self._saddle(u),
                bool(new.any()),
                pair[0].richness,
                bool((self.invaders(u) & new).any()),
                bool(new.any() or ((other - u) / self._sizes).sum() > 0),
            )

        pairs.sort(key=lambda pair: ((pair[0].densities != 0) | (pair[1] == 0)).argmin())
        state, other = best = max(pairs, key=merit)
        warnings = [
            f"the front enters {self.text(state.densities)}, but one could as well enter "
            f"{self.text(rival.densities)}; choose with 'ahead' or 'invader'"
            for rival, _ in pairs
            if merit((rival, _)) == merit(best)
            and not any(np.array_equal(rival.densities, u) for u in (state.densities, other))
        ]
        return self.between(state.densities, other, tuple(warnings[:1]))

    def between(self, ahead: Floats, behind: Floats, warnings: tuple[str, ...] = ()) -> Ends:
        """Two states as the ends of a front."""
        sizes = self.reactions.sizes(np.column_stack([ahead, behind]))
        return Ends(ahead, behind, sizes, warnings)

    def first_step(self, ends: Ends) -> Floats:
        """For each species, how far its density ahead is from that in the nearest other state.

        Fronts can follow one another in steps, and the foremost may be as low as this.
        """
        gaps = abs(np.array([ends.behind, *(s.densities for s in self.states)]) - ends.ahead)
        return np.where(gaps > 1e-7 * ends.sizes, gaps, ends.sizes).min(axis=0)
