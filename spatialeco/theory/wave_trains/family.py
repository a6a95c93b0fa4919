"""The family of wave trains round an unstable focus, followed from zero amplitude to long waves."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Floats, Undefined
from spatialeco.theory.oscillations.normal_form import eigenvectors, normal_form
from spatialeco.theory.wave_trains.collocation import POINTS, Collocation, Condition, PeriodicWave

_FIRST_STEP, _LONGEST_STEP = 0.01, 0.05  # of arclength, in the units of `Collocation`
_MOST_STEPS = 500
_CHEAP_UNKNOWNS = 400  # beyond this many, the family is followed only to find a wanted train


def plane(through: Floats, normal: Floats) -> Condition:
    return lambda vector: (float(normal @ (vector - through)), normal)


class Family:
    """Members are computed as they are asked for, by pseudo-arclength continuation."""

    def __init__(
        self, reactions: Reactions, centre: Floats, oscillation: complex, diffusion: Floats
    ) -> None:
        self._oscillation = oscillation
        jacobian = reactions.jacobian(centre)
        K, value = _onset(jacobian, diffusion, oscillation)
        _, mode, _ = eigenvectors(jacobian - K * np.diag(diffusion), value)
        self._left = eigenvectors(jacobian, oscillation)[2]
        amplitude = _amplitudes(reactions, centre, oscillation)
        self.trains = Collocation(
            reactions, diffusion, centre, amplitude, 2 * K, 2 * oscillation.imag
        )
        flat = np.repeat(centre[:, None], POINTS[0], axis=1)
        self.onset = PeriodicWave(flat, K, value.imag)
        ripple = np.outer(mode, np.exp(2j * np.pi * np.arange(POINTS[0]) / POINTS[0])).real
        ripple *= 1 / abs(ripple / amplitude[:, None]).max()
        self.members: list[PeriodicWave] = []
        self.ending = ""  # why there are no more members, unless they reached K = 0
        self._source = self._follow(self.onset, replace(self.onset, profile=flat + ripple))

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

    def _follow(self, here: PeriodicWave, towards: PeriodicWave) -> Iterator[PeriodicWave]:
        trains, step = self.trains, _FIRST_STEP
        heading = trains.packed(towards) - trains.packed(here)
        while step > 1e-5:
            heading /= np.linalg.norm(heading)
            start = trains.packed(here)
            if here.K > 2e-3 * self.onset.K and heading[-2] < 0:  # sample the long waves too
                step = min(step, -0.5 * start[-2] / heading[-2])
            target = start + step * heading
            condition = plane(target, heading)
            last = target[-2] <= 0
            if last:  # K = 0 is the limit cycle of the reactions
                target = start - heading * start[-2] / heading[-2]
                condition = plane(target, np.eye(1, len(start), len(start) - 2)[0])
            found = trains.solve(trains.unpacked(target), condition)
            strayed = found and np.linalg.norm(trains.packed(found) - target) > 0.5 * step
            if found is None or strayed or (found.K <= 0 and not last):
                step /= 2
            elif trains.roughness(found) > 1e-5:
                if (points := trains.finer(here.points)) is None:
                    self.ending = f"the trains became too sharp for {here.points} points"
                    return
                ahead = trains.unpacked(start + heading).resampled(points)
                here = here.resampled(points)
                heading = trains.packed(ahead) - trains.packed(here)
            elif not self._turns_forwards(found):
                self.ending = "the family ends in a standing pattern"
                return
            else:
                yield replace(found, K=0.0) if last else found
                if last:
                    return
                heading, here = trains.packed(found) - start, found
                step = min(1.5 * step, _LONGEST_STEP)
        self.ending = "the continuation did not converge"

    def _turns_forwards(self, train: PeriodicWave) -> bool:
        """Past a standing pattern, the continuation would retrace the family's mirror image."""
        harmonic = np.fft.rfft(train.profile)[:, 1]
        forwards, backwards = abs(self._left @ harmonic), abs(self._left @ harmonic.conj())
        return bool(forwards > backwards * (1 + 1e-6))

    def crossing(
        self, frequency: float, speed: float, *, cheap: bool = False
    ) -> PeriodicWave | None:
        """The first member that has this frequency in a frame of this speed, or None."""
        condition = self.trains.relation(frequency, speed)
        here = self.onset
        for there in self.affordable if cheap else self:
            ends = [self.trains.packed(train.resampled(there.points)) for train in (here, there)]
            before, after = (condition(end)[0] for end in ends)
            if before * after < 0 or after == 0:
                return self._narrowed(ends[0], ends[1], condition)
            here = there
        return None

    def _narrowed(self, one: Floats, other: Floats, condition: Condition) -> PeriodicWave:
        """Bisection comes first, as the condition can have a second root close to K = 0."""
        for _ in range(6):
            middle = (one + other) / 2
            if found := self.trains.solve(self.trains.unpacked(middle), plane(middle, other - one)):
                middle = self.trains.packed(found)
            same_side = condition(middle)[0] * condition(one)[0] > 0
            one, other = (middle, other) if same_side else (one, middle)
        train = self.trains.resolved(self.trains.unpacked((one + other) / 2), condition)
        if train is None:
            raise Undefined("no convergence: Newton's method could not resolve the train")
        return train

    def selected(self, frequency: float, speed: float) -> PeriodicWave:
        """As `crossing`, but raise `Undefined` if there is none.

        With unequal diffusion the family can break off at a standing pattern. The train is then
        found for equal diffusion, and followed as the coefficients move apart.
        """
        if train := self.crossing(frequency, speed):
            return train
        wanted = self.trains.diffusion
        if self.ending and "sharp" not in self.ending and (wanted != wanted[0]).any():
            equal = self._with_equal_diffusion
            train, done, step = equal.crossing(frequency, speed), 0.0, 1 / 16
            while train and done < 1 and step > 1e-3:
                part = min(done + step, 1)
                diffusion = wanted + (1 - part) * (wanted.mean() - wanted)
                trains = replace(self.trains, diffusion=diffusion)
                found = trains.resolved(train, trains.relation(frequency, speed))
                if found and self._turns_forwards(found):
                    train, done = found, part
                else:
                    step /= 2
            if train and done == 1:
                return train
        if self.ending:
            raise Undefined(f"no train was found that meets the criterion: {self.ending}")
        raise Undefined("no train: no member of the family has the pacemaker's frequency")

    @cached_property
    def _with_equal_diffusion(self) -> "Family":
        trains = self.trains
        mean = np.full(len(trains.centre), trains.diffusion.mean())
        return Family(trains.reactions, trains.centre, self._oscillation, mean)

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

    def eckhaus_boundaries(self) -> list[PeriodicWave]:
        """The members with d = 0."""
        found = []
        for (one, d0), (other, d1) in pairwise(
            zip(self.affordable, self.phase_diffusion, strict=True)
        ):
            if d0 * d1 < 0 and (train := self._neutral(one, d0, other, d1)):
                found.append(train)
        return found

    def _neutral(
        self, one: PeriodicWave, d0: float, other: PeriodicWave, d1: float
    ) -> PeriodicWave | None:
        """None at a fold of the family, where d changes sign through infinity."""
        from scipy.optimize import brentq

        trains = self.trains
        points = trains.finer(other.points) or other.points
        start, end = (trains.packed(train.resampled(points)) for train in (one, other))

        def member(part: float) -> PeriodicWave:
            target = start + part * (end - start)
            if train := trains.solve(trains.unpacked(target), plane(target, end - start)):
                return train
            raise ValueError

        try:
            train = member(brentq(lambda x: trains.long_waves(member(x))[1], 0, 1, xtol=1e-8))
        except (ValueError, RuntimeError):
            return None
        return (
            train
            if abs(trains.long_waves(train)[1]) < 1e-4 * max(abs(d0), abs(d1)) and train.K > 0
            else None
        )


def _onset(jacobian: Floats, diffusion: Floats, oscillation: complex) -> tuple[float, complex]:
    """The K at which the oscillation of J - K D stops growing, and its eigenvalue there."""

    def followed(K: float, guess: complex) -> complex:
        values = np.linalg.eigvals(jacobian - K * np.diag(diffusion))
        return complex(values[abs(values - guess).argmin()])

    low, value = 0.0, oscillation
    step = oscillation.real / diffusion.max() / 8
    for _ in range(5_000):
        there = followed(low + step, value)
        if there.imag <= 0:
            break
        if there.real > 0:
            low, value = low + step, there
        elif (step := step / 2) < 1e-15 * low:
            return low, value
    raise Undefined(
        "no train: at short wavelengths the oscillation does not die out but turns into a "
        "standing pattern or keeps growing, so no family of trains branches from the equilibrium"
    )


def _amplitudes(reactions: Reactions, centre: Floats, oscillation: complex) -> Floats:
    """Roughly how far each species swings in the longest trains."""
    shape: Floats = np.abs(eigenvectors(reactions.jacobian(centre), oscillation)[1])
    present = (centre != 0) & (shape > 0)
    sizes = [2 * float((abs(centre[present]) / shape[present]).min())] if present.any() else []
    try:
        if cubic := abs(normal_form(reactions, centre, oscillation.imag).cubic):
            sizes.append(2 * math.sqrt(oscillation.real / cubic))
    except Undefined:
        pass
    swings = shape * min(sizes, default=1)
    return np.where(
        swings > 1e-9 * abs(centre), swings, np.where(centre != 0, abs(centre), swings.max())
    )
