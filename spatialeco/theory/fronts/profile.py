"""The shape of a front u = U(z), z = x - ct, that joins two equilibria at a given speed.

It solves D U'' + (c - v) U' + F(U) = 0, for diffusion D and a current v. Where one direction
leads out of the state behind, that orbit is integrated; otherwise it is found by collocation.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import solve_bvp, solve_ivp
from scipy.linalg import schur
from scipy.optimize import brentq, minimize_scalar

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import UniformState, nearest, uniform_states
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.fronts import FrontProfileOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings

Orbit = tuple[Callable[[Any], Floats], Floats]  # the solution, and the z of its steps
_NEAR = 1e-9  # how close to the two equilibria the orbit is followed


class TravellingFront(Findings):
    speed: float
    width: float | None  # from 90% to 10% of the way between the two states
    steepness: float | None  # the size of the slope half way
    at: list[float] | None  # the density at the distances asked for
    curve: dict[str, Array]  # "distance", each density, and "slope of <species>"


class FrontProfiles(Findings):
    species: str  # whose profile is measured, and is half way at z = 0
    behind: dict[str, float]
    ahead: dict[str, float]
    linear_speed: float | None  # no slower front stays positive
    fronts: list[TravellingFront]


def _ends(reactions: Reactions, options: FrontProfileOptions) -> tuple[UniformState, UniformState]:
    """By default, the richest stable state behind, and the richest that it can invade ahead."""
    found = uniform_states(reactions).states
    if len(found) < 2:
        raise Undefined("a front joins two equilibria, but the reactions have fewer")
    behind = max(found, key=lambda item: (item.richness, bool(item.stable), -item.densities.sum()))
    if options.behind:
        behind = nearest(found, reactions, options.behind)
    others = [item for item in found if item is not behind]

    def invaded(item: UniformState) -> bool:
        return bool(((item.densities == 0) & (behind.densities > 0)).any())

    ahead = max(others, key=lambda item: (invaded(item), not item.stable, item.richness))
    return behind, nearest(others, reactions, options.ahead) if options.ahead else ahead


def _linear_speed(reactions: Reactions, ahead: Floats, invaders: Any) -> float | None:
    """The least speed at which a tail exp(-qz) of the invaders can advance: min of growth(q)/q."""
    block = reactions.jacobian(ahead)[invaders][:, invaders]
    diffusion, current = (
        reactions.model.constant_diffusion()[invaders],
        reactions.model.constant_velocity()[invaders],
    )
    if not np.isfinite(block).all():
        raise Undefined("the reactions have no derivative at the state ahead")
    growth = np.linalg.eigvals(block).real.max(initial=0)
    if growth <= 0 or not diffusion.any():
        return None

    def speed(logarithm: float) -> float:
        q = np.exp(logarithm) * np.sqrt(growth / diffusion.max())
        return float(
            np.linalg.eigvals(block + np.diag(diffusion * q**2 + current * q)).real.max() / q
        )

    return float(minimize_scalar(speed, bounds=(-12, 12), options={"xatol": 1e-9}).fun)


class _Wave:
    """The first-order system in the scaled densities and the slopes of those that diffuse.

    Densities count from the state ahead, in units of their larger end.
    """

    def __init__(self, reactions: Reactions, behind: Floats, ahead: Floats, speed: float) -> None:
        self.reactions, self.ahead, self.count = reactions, ahead, len(ahead)
        self.scale = np.maximum(behind, ahead)
        self.scale[self.scale == 0] = self.scale.max()
        self.moves = reactions.model.constant_diffusion() > 0
        self.diffusion = reactions.model.constant_diffusion()[self.moves, None]
        self.drift = (speed - reactions.model.constant_velocity())[:, None]
        if not self.drift[~self.moves].all():
            raise Undefined("a species that does not diffuse has no profile at this speed")
        self.left = np.append((behind - ahead) / self.scale, np.zeros(self.moves.sum()))

    def densities(self, y: Floats) -> Floats:
        return self.ahead[:, None] + self.scale[:, None] * y[: self.count]

    def flow(self, _: Any, y: Floats) -> Floats:
        rates, moves = self.reactions.rates(self.densities(y)) / self.scale[:, None], self.moves
        first = np.empty(rates.shape)
        first[moves], first[~moves] = y[self.count :], -rates[~moves] / self.drift[~moves]
        second = -(rates[moves] + self.drift[moves] * y[self.count :]) / self.diffusion
        return np.vstack([first, second])

    def linearised(self, y: Floats) -> Floats:
        jacobian = self.reactions.jacobian(self.densities(y[:, None])[:, 0])
        jacobian = jacobian * self.scale / self.scale[:, None]
        n, moves, matrix = self.count, self.moves, np.zeros((len(y), len(y)))
        matrix[np.flatnonzero(~moves), :n] = -jacobian[~moves] / self.drift[~moves]
        matrix[np.flatnonzero(moves), n:] = np.eye(moves.sum())
        matrix[n:, :n] = -jacobian[moves] / self.diffusion
        matrix[n:, n:] = np.diag(-(self.drift[moves] / self.diffusion)[:, 0])
        if not np.isfinite(matrix).all():
            raise Undefined("the reactions have no derivative at one end of the front")
        return matrix


def _shoot(wave: _Wave, lead: int, reach: tuple[float, float]) -> Orbit:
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
        lambda z, y: wave.flow(z, y[:, None])[:, 0],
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
    return orbit.sol, orbit.t


def _collocate(wave: _Wave, lead: int, reach: tuple[float, float]) -> Orbit:
    """The two halves are solved side by side, from the midpoint outwards."""
    size, lengths = len(wave.left), -np.log(_NEAR) * np.array(reach)
    _, basis, leaving = schur(wave.linearised(wave.left), sort="rhp")
    off_left = basis[:, leaving:].T
    _, basis, arriving = schur(wave.linearised(0 * wave.left), sort="lhp")
    off_right = basis[:, arriving:].T

    def flow(s: Floats, y: Floats) -> Floats:
        return np.vstack(
            [-lengths[0] * wave.flow(s, y[:size]), lengths[1] * wave.flow(s, y[size:])]
        )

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
            found = solve_bvp(flow, conditions, s, np.vstack(halves), tol=1e-6, max_nodes=20_000)
        misses = np.append(found.y[:size, -1] - wave.left, found.y[size:, -1])
        if found.success and abs(misses).max() < 1e-4:
            break
    else:
        raise Undefined("Newton's method found no front between these states at this speed")

    def solution(z: Any) -> Floats:
        left, right = found.sol(-z / lengths[0])[:size], found.sol(z / lengths[1])[size:]
        return np.where(np.asarray(z) < 0, left, right)

    return solution, np.concatenate([-lengths[0] * found.x[:0:-1], lengths[1] * found.x])


def _orbit(wave: _Wave, lead: int) -> Orbit:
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
    steps = solution(z)
    if (wave.densities(steps) / wave.scale[:, None]).min() < -1e-7:
        raise Undefined("the profile dips below 0, so no front is this slow (the front is pushed)")

    def passing(share: float) -> float:
        """The foremost place with this share of the density behind."""
        level = share * wave.left[lead]
        last = np.flatnonzero(steps[lead] / wave.left[lead] > share)[-1]
        return float(brentq(lambda v: solution(v)[lead] - level, z[last], z[last + 1], xtol=1e-13))

    def slopes(places: Floats) -> Floats:
        return wave.flow(None, solution(places))[: wave.count] * wave.scale[:, None]

    middle = passing(0.5)
    changing = np.minimum(abs(steps - wave.left[:, None]), abs(steps))[: wave.count].max(axis=0)
    visible = z[changing > 1e-4]
    shown = np.linspace(visible[0], visible[-1], 801)
    curve = {"distance": shown - middle}
    curve |= dict(zip(wave.reactions.populations, wave.densities(solution(shown)), strict=True))
    curve[f"slope of {wave.reactions.populations[lead]}"] = slopes(shown)[lead]
    places = np.clip(middle + np.array([0.0, *at]), z[0], z[-1])
    return TravellingFront(
        speed=speed,
        width=passing(0.1) - passing(0.9),
        steepness=abs(slopes(places)[lead, 0]),
        at=wave.densities(solution(places))[lead, 1:].tolist(),
        curve=curve,
    )


@entry(FrontProfiles, REACTION_DIFFUSION)
def front_profile(model: Model[PdeSpec], options: FrontProfileOptions) -> FrontProfiles:
    spec = model.spec
    reactions = Reactions(Model(spec))
    behind, ahead = _ends(reactions, options)
    invaders = (ahead.densities == 0) & (behind.densities > 0)
    lead = int(np.argmax(invaders if invaders.any() else abs(behind.densities - ahead.densities)))
    slowest = _linear_speed(reactions, ahead.densities, invaders)
    why = "no diffusing invader grows when rare in the state ahead"
    if slowest is None and not options.speeds:
        raise Undefined(f"{why}, so there is no default speed; give 'speeds'")
    fronts = []
    for speed in map(float, options.speeds or [slowest or 0.0]):
        try:
            if slowest is not None and speed < slowest - 1e-9 * abs(slowest):
                raise Undefined(f"below the speed {slowest:.8g} the profile swings below 0")
            wave = _Wave(reactions, behind.densities, ahead.densities, speed)
            fronts.append(_front(wave, lead, speed, options.at))
        except Undefined as failure:
            keys = ("width", "steepness", "at")
            fronts.append(
                TravellingFront(
                    speed=speed,
                    **dict.fromkeys(keys),
                    curve={},
                    undefined=dict.fromkeys(keys, str(failure)),
                    warnings=(f"no front at the speed {speed:g}: {failure}",),
                )
            )
    return FrontProfiles(
        species=reactions.populations[lead],
        behind=reactions.named(behind.densities),
        ahead=reactions.named(ahead.densities),
        linear_speed=slowest,
        fronts=fronts,
        undefined={"linear_speed": why} if slowest is None else {},
    )
