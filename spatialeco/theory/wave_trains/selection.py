"""The `wave_train` entry: the train that an invasion front leaves, and its stability.

The pacemaker criterion of Merchant and Nagata (2010) picks the train U(w t - k x) that oscillates
at a set frequency when seen from the front: w - k c_coh = w_p, with c_coh = min(c_sec, c_inv).
"""

import math
from contextlib import suppress
from typing import Literal

import numpy as np
from pydantic import ConfigDict

from spatialeco.model import Model
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.model.uniform_states import Source
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.wave_trains import WaveTrainOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings, reasons_for
from spatialeco.theory.fronts.dispersion import UniformDispersion
from spatialeco.theory.fronts.grid import NO_GRID, OnGrid, on_grid, plane_effects, scheme_of
from spatialeco.theory.fronts.invasion import InvasionFront
from spatialeco.theory.oscillations.hopf import nearest_hopf
from spatialeco.theory.wave_trains.collocation import PeriodicWave
from spatialeco.theory.wave_trains.family import Family, require_one_family
from spatialeco.theory.wave_trains.spectrum import spectrum


class MemberTrain(Findings):
    """One train of the family."""

    speed: float  # negative if it moves away from the front
    wavelength: float


class FamilyCurve(Findings):
    """Its members from zero amplitude to long waves, each taken as moving towards +x."""

    shortest_wavelength: float
    eckhaus: list[MemberTrain]  # where stability to slow modulations changes
    wavelength: Array
    speed: Array
    amplitude: Array  # half the range of the first species
    phase_diffusion: Array


class EssentialSpectrum(Findings):
    """The branches that lie furthest right."""

    wavenumber: Array
    eigenvalue: Array  # in the train's own frame, where the branches join up


class WaveTrain(Findings):
    """The fronts of an invasion, the train that they select, others near it, and its stability."""

    ahead: dict[str, float] | None = None
    state_from: Source | None = None  # what fixed the state ahead
    behind: dict[str, float] | None = None
    eigenvalue: tuple[float, float] | None = None  # of the state behind
    c_inv: float | None = None
    c_sec: float | None = None
    c_coh: float | None = None
    case: Literal["I", "II"] | None = None
    pacemaker_frequency: float | None = None

    speed: float | None = None
    wavelength: float | None = None
    wavenumber: float | None = None  # signed, as are the speed, period and frequency
    frequency: float | None = None
    period: float | None = None
    group_velocity: float | None = None
    range: dict[str, tuple[float, float]] | None = None
    profile: dict[str, Array] = {}  # noqa: RUF012  (over one wavelength, with x)

    kinetic: MemberTrain | None = None  # the train for each choice of frequency
    saddle: MemberTrain | None = None
    separated: MemberTrain | None = None  # for a front of speed c_sec, whichever case holds
    attached: MemberTrain | None = None  # and of speed c_inv
    locked: MemberTrain | None = None  # a train that moves with the invader
    family: FamilyCurve | None = None

    stable: bool | None = None
    phase_diffusion: float | None = None
    growth_rate: float | None = None
    growth_lab_frame: float | None = None
    growth_front_frame: float | None = None
    growth_given_frame: float | None = None
    instability: dict[str, str | None] | None = None  # by frame: none, convective or absolute
    wedge: tuple[float, float] | None = None  # the speeds of the frames in which it is absolute
    spectrum: EssentialSpectrum | None = None

    grid: dict[str, OnGrid] | None = None


class _Draft(WaveTrain):
    model_config = ConfigDict(frozen=False)


@entry(WaveTrain, REACTION_DIFFUSION)
def wave_train(model: Model[PdeSpec], options: WaveTrainOptions) -> WaveTrain:
    """As many of the keys as have a value, with the reason for each of the rest."""
    prediction = _Prediction(model, options)
    draft, undefined = prediction.draft, prediction.undefined
    prediction.first_front()
    with reasons_for(undefined, "grid"):
        prediction.grid()
    with reasons_for(undefined, *WaveTrain.model_fields):
        prediction.select()
    given = {key for key, value in draft if value is not None}
    draft.undefined = {key: why for key, why in undefined.items() if key not in given}
    draft.warnings = (*dict.fromkeys(prediction.warnings), *prediction.front.warnings)
    return WaveTrain.model_validate(dict(draft))


class _Prediction:
    """Each step fills in some keys of the draft, and raises `Undefined` if it can go no further."""

    def __init__(self, model: Model[PdeSpec], options: WaveTrainOptions) -> None:
        self.model, self.options, self.front = model, options, InvasionFront.of(model)
        self.draft = _Draft()
        self.undefined: dict[str, str] = {}
        self.warnings: list[str] = []

    def first_front(self) -> None:
        front, draft = self.front, self.draft
        draft.ahead, draft.state_from = front.reactions.named(front.ahead), front.ahead_from
        with suppress(Undefined):
            if not front.invader and (evident := front.evident_invader()):
                self.warnings.append(
                    "with no invader, this is the train behind a front that enters "
                    f"{front.text(front.ahead)}; for an invasion, give invader: {evident}"
                )
        if front.invader and not front.settled(front.ahead):
            self.warnings.append(
                "the state ahead is unstable even without the invader; where the residents cycle, "
                "the invader's speed and its train differ from these"
            )
        with reasons_for(self.undefined, "c_inv", "attached", "locked"):
            draft.c_inv = front.primary.speed
            self.warnings += plane_effects(front.entered_first, front.primary)

    def grid(self) -> None:
        front = self.front
        if not (scheme_for := scheme_of(self.model, self.options.grid)):
            raise Undefined(NO_GRID)
        scheme, speeds = scheme_for(front.selecting_speed), {}
        if front.invader:
            speeds["c_inv"] = on_grid(front.entered_first, front.primary.speed, scheme)
            self.draft.grid = speeds
        c_sec = on_grid(front.entered_behind, front.secondary.speed, scheme, warn=front.separated)
        self.draft.grid = speeds | {"c_sec": c_sec}

    def select(self) -> None:
        front, draft = self.front, self.draft
        draft.behind = front.reactions.named(front.behind)
        draft.eigenvalue = front.oscillation.real, front.oscillation.imag
        draft.c_sec = c_sec = front.secondary.speed
        self.warnings += plane_effects(front.entered_behind, front.secondary)
        draft.case = "I" if front.separated else "II"
        draft.c_coh = c_coh = front.selecting_speed
        require_one_family(front)
        kinetic, saddle = front.oscillation.imag, front.secondary.frequency
        pacemaker = kinetic if self.options.frequency == "kinetic" else saddle
        draft.pacemaker_frequency = pacemaker
        self._warn_of_other_instabilities()
        family = Family(front.reactions, front.behind, front.oscillation)
        if family.subcritical:
            self._refuse_subcritical()
        trains: dict[tuple[float, float], PeriodicWave] = {}

        def selected(frequency: float, speed: float) -> PeriodicWave:
            key = (float(f"{frequency:.8g}"), speed)  # equal diffusion makes both frequencies one
            trains[key] = trains.get(key) or family.selected(frequency, speed)
            if trains[key].K < 1e-12 * family.onset.K:
                raise Undefined("no train: the front leaves uniform oscillations")
            return trains[key]

        def member(key: str, frequency: float, speed: float | None) -> MemberTrain | None:
            with reasons_for(self.undefined, key):
                return None if speed is None else _member(selected(frequency, speed), frequency)
            return None

        try:
            train = selected(pacemaker, c_coh)
        finally:
            self._describe_family(family)
        draft.kinetic = member("kinetic", kinetic, c_coh)
        draft.saddle = member("saddle", saddle, c_coh)
        draft.separated = member("separated", pacemaker, c_sec)
        draft.attached = member("attached", pacemaker, draft.c_inv)
        speeds = [each.speed for each in (draft.kinetic, draft.saddle) if each]
        if np.ptp(speeds) > 0.1 * max(*map(abs, speeds), c_coh):
            self.warnings.append(
                f"the kinetic frequency gives a speed of {speeds[0]:.4g} and the saddle frequency "
                f"{speeds[1]:.4g}; in case I, simulations follow frequency: saddle"
            )
        self._describe_train(family, train, k := _wavenumber(train, pacemaker))
        self._stability(family, train, k)

    def _warn_of_other_instabilities(self) -> None:
        modes = UniformDispersion(self.front.entered_behind)
        values = modes.eigenvalues(1j * modes.wavenumbers(0))
        if len(modes.invaded.among) < len(self.front.reactions):
            self.warnings.append(
                "some species are absent from the train; its stability includes invasion by them"
            )
        if ((abs(values.imag) < 1e-9 * modes.rate) & (values.real > 0)).any():
            self.warnings.append(
                "the state behind also has a Turing instability, which the criterion leaves out"
            )

    def _refuse_subcritical(self) -> None:
        """Far from a supercritical Hopf point the family may also start backwards: only warn."""
        reactions, state = self.front.reactions, self.front.behind
        points = (nearest_hopf(reactions, state, key) for key in self.model.spec.model.parameters)
        if {point.supercritical for point in points if point} != {True}:
            raise Undefined(
                "the Hopf bifurcation is subcritical: oscillations grow faster as they get larger, "
                "so the front need not be pulled, and the criterion does not apply"
            )
        self.warnings.append(
            "small trains branch subcritically this far from the Hopf point, so the front may be "
            "pushed and select another train"
        )

    def _describe_family(self, family: Family) -> None:
        trains = [train for train in family.affordable if train.K]  # all but the limit cycle
        k = np.sqrt([train.K for train in trains])
        self.draft.family = FamilyCurve(
            shortest_wavelength=2 * math.pi / k.max(initial=math.sqrt(family.onset.K)),
            eckhaus=[_member(train, 0) for train in family.eckhaus_boundaries()],
            wavelength=2 * np.pi / k,
            speed=np.abs([train.frequency for train in trains]) / k,
            amplitude=np.array([np.ptp(train.profile[0]) / 2 for train in trains]),
            phase_diffusion=np.array(family.phase_diffusion[: len(trains)]),
        )
        with reasons_for(self.undefined, "locked"):
            if not (train := family.crossing(0, self.front.primary.speed, cheap=True)):
                raise Undefined("no train of the family is as slow as the invader")
            self.draft.locked = _member(train, 0)
            self.warnings.append(
                "a train can move at the invader's speed, so the front may lock to it instead"
            )

    def _describe_train(self, family: Family, train: PeriodicWave, k: float) -> None:
        draft, species, w = self.draft, self.front.reactions.populations, train.frequency
        draft.speed, draft.wavenumber, draft.frequency = w / k, k, w
        draft.wavelength = 2 * math.pi / abs(k)
        draft.period = math.copysign(2 * math.pi, k) / w if w else math.inf
        slope, draft.phase_diffusion = family.trains.long_waves(train)
        draft.group_velocity = 2 * k * slope
        dense = train.resampled(16 * train.points + 1).profile
        draft.range = {key: (u.min(), u.max()) for key, u in zip(species, dense, strict=True)}
        along_x = train.resampled(max(train.points, 129)).profile[:, :: -1 if k > 0 else 1]
        x = np.linspace(0, draft.wavelength, along_x.shape[1], endpoint=False)
        draft.profile = {"x": x} | dict(zip(species, along_x, strict=True))

    def _stability(self, family: Family, train: PeriodicWave, k: float) -> None:
        if not self.options.stability:
            raise Undefined("the entry has stability: false")
        draft, frames = self.draft, {"lab_frame": 0.0, "front_frame": self.front.selecting_speed}
        if self.options.frame_speed is None:
            self.undefined["growth_given_frame"] = "the entry gives no frame_speed"
        else:
            frames["given_frame"] = float(self.options.frame_speed)
        result = spectrum(family.trains, train, k, frames, self.front.oscillation.real)
        draft.stable, draft.growth_rate = result.stable, result.growth
        draft.spectrum = EssentialSpectrum(
            wavenumber=result.wavenumbers,
            eigenvalue=result.eigenvalues + 1j * result.wavenumbers * train.frequency / k,
        )
        draft.instability = dict.fromkeys(frames, "none")
        if result.edges is None:
            if len(self.model.grid.axes) == 2 and np.ptp(family.trains.diffusion):
                self.warnings.append(
                    "the train is stable to perturbations along x, but with unequal diffusion "
                    "those along y may grow; simulate it with noise to see"
                )
            raise Undefined("the train is stable, so no perturbation grows in any frame")
        growths = {}
        for name, saddle in result.frames.items():
            growth = saddle.mode.growth(frames[name])
            draft.instability[name] = "convective" if growth <= 0 else "absolute"
            if saddle.exact:
                growths[name] = growth
                continue
            why = f"no saddle point was found, so it is known only to be at most {growth:.4g}"
            self.undefined[f"growth_{name}"] = why
            if growth > 0:
                draft.instability[name] = None
                self.undefined[f"instability.{name}"] = f"for its growth rate {why}"
        draft.growth_lab_frame, draft.growth_front_frame, draft.growth_given_frame = map(
            growths.get, ("lab_frame", "front_frame", "given_frame")
        )
        left, right = (edge.mode.speed for edge in result.edges)
        if not all(edge.exact for edge in result.edges):
            raise Undefined(f"no saddle point was found; it lies within {left:.4g} to {right:.4g}")
        draft.wedge = left, right


def _wavenumber(train: PeriodicWave, frequency: float) -> float:
    """Signed so that the train has this frequency in a frame that moves towards +x."""
    return math.copysign(math.sqrt(train.K), train.frequency - frequency)


def _member(train: PeriodicWave, frequency: float) -> MemberTrain:
    k = _wavenumber(train, frequency)
    return MemberTrain(speed=train.frequency / k, wavelength=2 * math.pi / abs(k))
