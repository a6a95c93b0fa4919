"""The shape of a front u = U(z), z = x - ct, that joins two equilibria at a given speed.

It solves D U'' + (c - v) U' + F(U) = 0, for diffusion D and a current v. Where one direction
leads out of the state behind, that orbit is integrated; otherwise it is found by collocation.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.integrate import solve_bvp, solve_ivp
from scipy.linalg import schur

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import Need, UniformState, nearest, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import FrontProfileOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.fronts.dispersion import InvadedState, fastest_edge
from spatialeco.theory.fronts.grid import side_effects

_NEAR = 1e-9  # how close to the two equilibria the orbit is followed


class TravellingFront(Findings):
    """The front of one speed."""

    speed: float
    width: float | None = None  # from 90% to 10% of the way between the two states
    steepness: float | None = None  # the size of the slope half way
    at: list[float] | None = None  # the density at the distances asked for
    curve: dict[str, Array]  # "distance", each density, and "slope of <species>"


class FrontProfiles(Findings):
    """The fronts that join two states."""

    species: str  # whose profile is measured, and is half way at z = 0
    behind: dict[str, float]
    ahead: dict[str, float]
    linear_speed: float | None  # no slower front stays positive
    fronts: list[TravellingFront]


class _Orbit(NamedTuple):
    solution: Callable[[ArrayLike], Floats]
    steps: Floats  # the z at which it was solved


def _ends(
    reactions: Reactions, options: FrontProfileOptions
) -> tuple[Floats, Floats, tuple[str, ...]]:
    """The states behind and ahead, and the warnings of the search for them.

    By default they are the richest stable state, and the richest that it can invade.
    """
    search = uniform_states(reactions, Need.INVADED, options.ahead)
    states = search.states
    if options.behind and not search.complete:
        states = states + uniform_states(reactions, Need.FINAL, options.behind).states
    sizes = reactions.sizes(np.transpose([s.densities for s in states])) if states else 1

    def preferred(state: UniformState) -> tuple[int, bool, float]:
        return state.richness, bool(state.stable), -round((state.densities / sizes).sum(), 9)

    if len(states) < 2:
        raise Undefined("a front joins two equilibria, but the reactions have fewer")
    behind = (
        nearest(states, reactions, options.behind) if options.behind else max(states, key=preferred)
    )
    others = [s for s in states if not np.allclose(s.densities, behind.densities, 1e-9, 0)]

    def invaded(state: UniformState) -> tuple[bool, bool, int]:
        lacking = (state.densities == 0) & (behind.densities > 0)
        return bool(lacking.any()), not state.stable, state.richness

    ahead = nearest(others, reactions, options.ahead) if options.ahead else max(others, key=invaded)
    if not (behind.isolated and ahead.isolated):
        raise Undefined(
            "an end of the front lies on a continuum of equilibria, as with a conserved total, and "
            "profiles are found only between isolated ones; 'spreading' gives the front's speed"
        )
    return behind.densities, ahead.densities, search.warnings


class _Wave:
    """The first-order system in the scaled densities and the slopes of those that diffuse.

    Densities count from the state ahead, in units of their larger end, and z is in `length`s.
    """

    def __init__(self, reactions: Reactions, behind: Floats, ahead: Floats, speed: float) -> None:
        self.reactions, self.ahead, self.count = reactions, ahead, len(ahead)
        ends, diffusion = np.column_stack([behind, ahead]), reactions.model.constant_diffusion()
        drift, self.moves = speed - reactions.model.constant_velocity(), diffusion > 0
        if not drift[~self.moves].all():
            raise Undefined("a species that does not diffuse has no profile at this speed")
        self.scale = reactions.sizes(ends)
        self.rate = reactions.fastest_rate(ends) or reactions.scales.rate
        self.length = np.sqrt(diffusion.max() / self.rate) or abs(drift).max() / self.rate
        self.diffusion = diffusion[self.moves, None] / (self.rate * self.length**2)
        self.drift = drift[:, None] / (self.rate * self.length)
        self.left = np.append((behind - ahead) / self.scale, np.zeros(self.moves.sum()))

    def densities(self, y: Floats) -> Floats:
        return self.ahead[:, None] + self.scale[:, None] * y[: self.count]

    def flow(self, y: Floats) -> Floats:
        rates = self.reactions.rates(self.densities(y)) / (self.rate * self.scale[:, None])
        first, moves = np.empty(rates.shape), self.moves
        first[moves], first[~moves] = y[self.count :], -rates[~moves] / self.drift[~moves]
        second = -(rates[moves] + self.drift[moves] * y[self.count :]) / self.diffusion
        return np.vstack([first, second])

    def linearised(self, y: Floats) -> Floats:
        jacobian = self.reactions.jacobian(self.densities(y[:, None])[:, 0])
        jacobian = rescaled(jacobian, self.scale) / self.rate
        n, moves, matrix = self.count, self.moves, np.zeros((len(y), len(y)))
        matrix[np.flatnonzero(~moves), :n] = -jacobian[~moves] / self.drift[~moves]
        matrix[np.flatnonzero(moves), n:] = np.eye(moves.sum())
        matrix[n:, :n] = -jacobian[moves] / self.diffusion
        matrix[n:, n:] = np.diag(-(self.drift[moves] / self.diffusion)[:, 0])
        if not np.isfinite(matrix).all():
            raise Undefined("the reactions have no derivative at one end of the front")
        return matrix


def _shoot(wave: _Wave, lead: int, reach: tuple[float, float]) -> _Orbit:
    values, vectors = np.linalg.eig(wave.linearised(wave.left))
    out = vectors[:, values.real.argmax()].real
    out *= -np.sign(out[lead] * wave.left[lead]) / abs(out[: wave.count]).max()

    def ended(_: float, y: Floats) -> float:
        size, lowest = abs(y[: wave.count]).max(), (y[: wave.count] + wave.ahead / wave.scale).min()
        return float(
            min(size + abs(y[wave.count :]).sum() * reach[1] - _NEAR, 1e6 - size, lowest + 1e-6)
        )

    ended.terminal = True  # type: ignore[attr-defined]
    orbit = solve_ivp(
        lambda _, y: wave.flow(y[:, None])[:, 0],
        (0, 1e3 * sum(reach)),
        wave.left + 1e-7 * out,
        method="LSODA",
        rtol=1e-11,
        atol=1e-16,
        events=ended,
        dense_output=True,
    )
    end = orbit.y[:, -1:]
    if abs(end[: wave.count]).max() > 10 * _NEAR and wave.densities(end).min() >= 0:
        raise Undefined("at this speed the orbit from the state behind misses the state ahead")
    return _Orbit(orbit.sol, orbit.t)


def _collocate(wave: _Wave, lead: int, reach: tuple[float, float]) -> _Orbit:
    """The two halves are solved side by side, from the midpoint outwards."""
    size, lengths = len(wave.left), -np.log(_NEAR) * np.array(reach)
    _, basis, leaving = schur(wave.linearised(wave.left), sort="rhp")
    off_left = basis[:, leaving:].T
    _, basis, arriving = schur(wave.linearised(0 * wave.left), sort="lhp")
    off_right = basis[:, arriving:].T

    def flow(_: Floats, y: Floats) -> Floats:
        return np.vstack([-lengths[0] * wave.flow(y[:size]), lengths[1] * wave.flow(y[size:])])

    def conditions(middle: Floats, ends: Floats) -> Floats:
        joined = [*(middle[:size] - middle[size:]), middle[lead] - wave.left[lead] / 2]
        return np.array([*joined, *off_left @ (ends[:size] - wave.left), *off_right @ ends[size:]])

    s = np.linspace(0, 1, 300) ** 1.5
    for width in (reach[1], reach[0], 3 * max(reach), min(reach) / 3):
        halves = []
        for z in (-lengths[0] * s, lengths[1] * s):
            share = (1 - np.tanh(z / (2 * width))) / 2
            levels = wave.left[: wave.count, None]
            halves += [levels * share, -levels[wave.moves] * share * (1 - share) / width]
        with np.errstate(all="ignore"):
            fit = solve_bvp(flow, conditions, s, np.vstack(halves), tol=1e-6, max_nodes=20_000)
        misses = np.append(fit.y[:size, -1] - wave.left, fit.y[size:, -1])
        if fit.success and abs(misses).max() < 1e-4:
            break
    else:
        raise Undefined("Newton's method found no front between these states at this speed")

    def solution(places: ArrayLike) -> Floats:
        z = np.asarray(places)
        return np.where(z < 0, fit.sol(-z / lengths[0])[:size], fit.sol(z / lengths[1])[size:])

    return _Orbit(solution, np.append(-lengths[0] * fit.x[:0:-1], lengths[1] * fit.x))


def _orbit(wave: _Wave, lead: int) -> _Orbit:
    leaving = np.linalg.eigvals(wave.linearised(wave.left)).real
    arriving = -np.linalg.eigvals(wave.linearised(0 * wave.left)).real
    if min(abs(leaving).min(), abs(arriving).min()) < 1e-12 * abs(leaving).max():
        raise Undefined("one end of the front is neutrally stable, so its tail is not exponential")
    leaving, arriving = leaving[leaving > 0], arriving[arriving > 0]
    spare = len(leaving) + len(arriving) - len(wave.left) - 1
    if spare < 0:
        raise Undefined(
            "a front between these states has no free speed (two stable states allow only one); "
            "simulate it, or choose others with 'behind' and 'ahead'"
        )
    if spare > 0:
        raise Undefined("many fronts join these states at one speed; choose 'behind' and 'ahead'")
    reach = 1 / leaving.min(), 1 / arriving.min()
    return (_shoot if len(leaving) == 1 else _collocate)(wave, lead, reach)


def _front(wave: _Wave, lead: int, speed: float, at: tuple[float, ...]) -> TravellingFront:
    solution, z = _orbit(wave, lead)
    steps, names = solution(z), wave.reactions.populations
    if (wave.densities(steps) / wave.scale[:, None]).min() < -1e-7:
        raise Undefined("the profile dips below 0, so no front is this slow (the front is pushed)")

    def passing(share: float) -> float:
        """The foremost place with this share of the density behind."""
        last = np.flatnonzero(steps[lead] / wave.left[lead] > share)[-1]
        return root(lambda v: solution(v)[lead] - share * wave.left[lead], z[last], z[last + 1])

    def slopes(places: Floats) -> Floats:
        return wave.flow(solution(places))[lead] * wave.scale[lead] / wave.length

    middle = passing(0.5)
    changing = np.minimum(abs(steps - wave.left[:, None]), abs(steps))[: wave.count].max(axis=0)
    shown = np.linspace(z[changing > 1e-4][0], z[changing > 1e-4][-1], 801)
    curve = {"distance": (shown - middle) * wave.length}
    curve |= dict(zip(names, wave.densities(solution(shown)), strict=True))
    places = np.clip(middle + np.array([0.0, *at]) / wave.length, z[0], z[-1])
    return TravellingFront(
        speed=speed,
        width=(passing(0.1) - passing(0.9)) * wave.length,
        steepness=abs(slopes(places)[0]),
        at=wave.densities(solution(places))[lead, 1:].tolist(),
        curve=curve | {f"slope of {names[lead]}": slopes(shown)},
    )


@entry(FrontProfiles, REACTION_DIFFUSION)
def front_profile(model: Model[PdeSpec], options: FrontProfileOptions) -> FrontProfiles:
    """The profile at each speed asked for, or else at the invaders' linear spreading speed."""
    reactions = Reactions(model)
    behind, ahead, warnings = _ends(reactions, options)
    invaders = np.flatnonzero((ahead == 0) & (behind > 0))
    change = abs(behind - ahead) / reactions.sizes(np.column_stack([behind, ahead]))
    lead = int(invaders[0] if invaders.size else change.round(9).argmax())
    edge = fastest_edge(InvadedState(reactions, ahead, invaders)) if invaders.size else None
    slowest = edge.mode.speed if edge else None
    why = "no diffusing invader grows when rare in the state ahead"
    if slowest is None and not options.speeds:
        raise Undefined(f"{why}, so there is no default speed; give 'speeds'")
    fronts = []
    for speed in map(float, options.speeds or [slowest or 0.0]):
        try:
            if slowest is not None and speed < slowest - 1e-9 * abs(slowest):
                raise Undefined(f"below the speed {slowest:.8g} the profile swings below 0")
            fronts.append(_front(_Wave(reactions, behind, ahead, speed), lead, speed, options.at))
        except Undefined as failure:
            undefined = dict.fromkeys(("width", "steepness", "at"), str(failure))
            told = (f"no front at the speed {speed:g}: {failure}",)
            fronts.append(
                TravellingFront(speed=speed, curve={}, undefined=undefined, warnings=told)
            )
    return FrontProfiles(
        species=reactions.populations[lead],
        behind=reactions.named(behind),
        ahead=reactions.named(ahead),
        linear_speed=slowest,
        fronts=fronts,
        undefined={"linear_speed": why} if slowest is None else {},
        warnings=(*warnings, *side_effects(model, edge.mode.decay if edge else 0)),
    )
