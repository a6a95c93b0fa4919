"""The family of wave trains round an unstable focus, followed from zero amplitude to long waves."""

import copy
import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from spatialeco import formula
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Complexes, Floats, Undefined
from spatialeco.numerics.bracketing import root
from spatialeco.numerics.continuation import Point, Tracer
from spatialeco.numerics.eigenvalues import eigenvectors, rescaled
from spatialeco.theory.fronts.invasion import InvasionFront
from spatialeco.theory.oscillations.normal_form import normal_form
from spatialeco.theory.wave_trains.collocation import POINTS, Collocation, PeriodicWave

_FIRST_STEP, _LONGEST_STEP = 0.01, 0.05  # of arclength, in the units of `Collocation`
_MOST_STEPS = 500
_CHEAP_UNKNOWNS = 400  # beyond this many, the family is followed only to find a wanted train


def require_one_family(front: InvasionFront) -> None:
    """Raise `Undefined` unless the trains behind a front are a family with one parameter."""
    model = front.reactions.model
    if model.constant_velocity().any() or np.ptp(model.constant_velocity(1)):
        raise Undefined("wave trains are predicted only for models without advection")
    if not model.constant_diffusion().any():
        raise Undefined("wave trains need diffusion, but no species has any")
    if front.on_continuum(front.behind):
        raise Undefined(
            "the state behind lies on a continuum of equilibria, as with a conserved total, so "
            "one frequency does not pick out one train"
        )


class Family:
    """Members are computed as they are asked for, by pseudo-arclength continuation."""

    def __init__(self, reactions: Reactions, centre: Floats, oscillation: complex) -> None:
        self._oscillation, diffusion = oscillation, reactions.model.constant_diffusion()
        symbol, amplitude = Symbol(reactions), _amplitudes(reactions, centre, oscillation)

        def matrix(K: float) -> Floats:
            return rescaled(symbol.matrices(centre, np.array([[math.sqrt(K), 0]]))[0], amplitude)

        K, value = _onset(matrix, oscillation, oscillation.real / diffusion.max() / 8)
        self._left = eigenvectors(matrix(0), oscillation)[2] / amplitude
        self.trains = Collocation(
            reactions, diffusion, centre, amplitude, 2 * K, 2 * oscillation.imag
        )
        self.onset = PeriodicWave(np.repeat(centre[:, None], POINTS[0], axis=1), K, value.imag)
        self.members: list[PeriodicWave] = []
        self.ending = ""  # why there are no more members, unless they reached K = 0
        self._source = self._follow(eigenvectors(matrix(K), value)[1])

    def __iter__(self) -> Iterator[PeriodicWave]:
        for index in range(_MOST_STEPS):
            if index == len(self.members):
                if (train := next(self._source, None)) is None:
                    return
                self.members.append(train)
            yield self.members[index]
        self.ending = f"the continuation did not end in {_MOST_STEPS} steps"

    @property
    def subcritical(self) -> bool:
        """Whether small trains are shorter than any wave that grows from the equilibrium."""
        first = next(iter(self), None)
        return first is not None and first.K > self.onset.K * (1 + 1e-9)

    def _follow(self, mode: Complexes) -> Iterator[PeriodicWave]:
        """One step at a time, since the number of unknowns grows as the trains sharpen."""
        trains, length = self.trains, _FIRST_STEP
        mode = mode / mode[np.argmax(np.abs(mode) > 1e-9)]  # the first species peaks at phase 0
        wave = np.outer(mode, np.exp(2j * np.pi * np.arange(POINTS[0]) / POINTS[0])).real
        here = Point(trains.packed(self.onset), np.append(wave / np.linalg.norm(wave), [0, 0]))
        while K := here.place[-1]:  # K = 0 is the limit cycle of the reactions
            lowest = K / 2 if K > 1e-3 else 0.0  # so that the long waves are sampled too
            tangent = partial(trains.tangent, heading=here.tangent)
            tracer = Tracer(trains.correct, tangent, shortest=1e-6, limits=(lowest, np.inf))
            largest = length * abs(here.tangent).max() / max(1, abs(here.place).max())
            try:
                there = next(tracer.follow(here, largest))
            except (Undefined, np.linalg.LinAlgError):
                self.ending = "the continuation did not converge"
                return
            if trains.roughness(train := trains.unpacked(there.place)) > 1e-5:
                if (points := trains.finer(train.points)) is None:
                    self.ending = f"the trains became too sharp for {train.points} points"
                    return
                here = trains.refined(here, points)
            elif not self._turns_forwards(train):
                self.ending = "the family ends in a standing pattern"
                return
            else:
                yield train
                length = min(1.5 * float(np.linalg.norm(there.place - here.place)), _LONGEST_STEP)
                here = there

    def _turns_forwards(self, train: PeriodicWave) -> bool:
        """Past a standing pattern, the continuation would retrace the family's mirror image."""
        harmonic = np.fft.rfft(train.profile)[:, 1]
        forwards, backwards = abs(self._left @ harmonic), abs(self._left @ harmonic.conj())
        return bool(forwards > backwards * (1 + 1e-6))

    def _between(
        self, ends: tuple[PeriodicWave, PeriodicWave], points: int, test: Callable[[Floats], float]
    ) -> PeriodicWave:
        """The member between two neighbours at which a test of the unknowns is 0."""
        one, other = (self.trains.packed(train.resampled(points)) for train in ends)
        first, last = Point(one, other - one), Point(other, other - one)
        point = Tracer(self.trains.correct).locate(first, last, lambda at: test(at.place))
        return self.trains.unpacked(point.place)

    def crossing(
        self, frequency: float, speed: float, *, cheap: bool = False
    ) -> PeriodicWave | None:
        """The first member that has this frequency in a frame of this speed, or None."""
        condition, here = self.trains.relation(frequency, speed), self.onset
        for there in self.affordable if cheap else self:
            before, after = (condition(self.trains.packed(end))[0] for end in (here, there))
            if before * after < 0 or after == 0:
                # Bracketing comes first, as the condition can have a second root close to K = 0.
                near = self._between((here, there), there.points, lambda at: condition(at)[0])
                if train := self.trains.resolved(near, condition):
                    return train
                raise Undefined("no convergence: Newton's method could not resolve the train")
            here = there
        return None

    def selected(self, frequency: float, speed: float) -> PeriodicWave:
        """As `crossing`, but raise `Undefined` if there is none.

        With unequal diffusion the family can break off at a standing pattern. The train is then
        found for equal diffusion, and followed as the coefficients move apart.
        """
        if train := self.crossing(frequency, speed):
            return train
        if self.ending and "sharp" not in self.ending and np.ptp(self.trains.diffusion):
            equal = self._with_equal_diffusion.crossing(frequency, speed)
            with suppress(Undefined):
                if equal:
                    return self._by_homotopy(equal, frequency, speed)
        if self.ending:
            raise Undefined(f"no train was found that meets the criterion: {self.ending}")
        raise Undefined("no train: no member of the family has the pacemaker's frequency")

    @cached_property
    def _with_equal_diffusion(self) -> "Family":
        model = copy.copy(self.trains.reactions.model)
        mean = formula.number(self.trains.diffusion.mean())
        model.residents = tuple(replace(each, diffusion=mean) for each in model.residents)
        return Family(Reactions(model), self.trains.centre, self._oscillation)

    def _by_homotopy(self, train: PeriodicWave, frequency: float, speed: float) -> PeriodicWave:
        wanted, reached = self.trains.diffusion, [train]

        def correct(share: Floats, _: Floats) -> Floats | None:
            trains = replace(self.trains, diffusion=wanted + (1 - share) * (wanted.mean() - wanted))
            train = trains.resolved(reached[-1], trains.relation(frequency, speed))
            if train is None or not self._turns_forwards(train):
                return None
            reached.append(train)
            return share

        tracer = Tracer(correct, longest=1 / 16, shortest=1e-3)
        list(tracer.follow(Point(np.zeros(1), np.ones(1)), tracer.longest))
        return reached[-1]

    @cached_property
    def affordable(self) -> list[PeriodicWave]:
        """The members found so far, and as many more as need few points."""
        for index, train in enumerate(self):
            if train.profile.size > _CHEAP_UNKNOWNS and index + 1 == len(self.members):
                break
        return list(self.members)

    @cached_property
    def phase_diffusion(self) -> list[float]:
        """d for each of `affordable`: a train with d < 0 is unstable to slow modulations."""
        return [self.trains.long_waves(train)[1] for train in self.affordable]

    def eckhaus_boundaries(self) -> Iterator[PeriodicWave]:
        """The members with d = 0. At a fold of the family, d changes sign through infinity."""
        trains = self.trains
        for ends, d in zip(pairwise(self.affordable), pairwise(self.phase_diffusion), strict=True):
            if np.sign(d[0]) * np.sign(d[1]) < 0:
                points = trains.finer(ends[1].points) or ends[1].points
                train = self._between(
                    ends, points, lambda u: trains.long_waves(trains.unpacked(u))[1]
                )
                if abs(trains.long_waves(train)[1]) < 1e-4 * max(map(abs, d)) and train.K > 0:
                    yield train


def _onset(matrix: Callable[[float], Floats], value: complex, step: float) -> tuple[float, complex]:
    """The K at which an eigenvalue of the symbol stops growing, and that eigenvalue there."""

    def followed(K: float) -> complex:
        values = np.linalg.eigvals(matrix(K))
        return complex(values[abs(values - value).argmin()])

    for count in range(1, 5_000):
        if (there := followed(count * step)).imag <= 0:
            break
        if there.real <= 0:
            K = root(lambda K: followed(K).real, (count - 1) * step, count * step)
            return K, followed(K)
        value = there
    raise Undefined(
        "no train: at short wavelengths the oscillation does not die out but turns into a "
        "standing pattern or keeps growing, so no family of trains branches from the equilibrium"
    )


def _amplitudes(reactions: Reactions, centre: Floats, oscillation: complex) -> Floats:
    """Roughly how far each species swings in the longest trains."""
    sizes = reactions.sizes(centre)
    shape = np.abs(eigenvectors(rescaled(reactions.jacobian(centre), sizes), oscillation)[1])
    present = shape[centre != 0].max(initial=0)
    bounds = [2 * sizes * shape / present] if present else []  # some density would reach 0
    with suppress(Undefined):
        if (form := normal_form(reactions, centre, oscillation.imag)).cubic:
            bounds.append(2 * np.abs(form.right) * math.sqrt(oscillation.real / abs(form.cubic)))
    return np.where(shape > 1e-9, np.min(bounds or [sizes * shape], axis=0), sizes)
