"""The `wave_train` entry: the train that an invasion front leaves, and its stability.

The pacemaker criterion of Merchant and Nagata (2010) picks the train U(w t - k x) that oscillates
at a set frequency when seen from the front: w - k c_coh = w_p, with c_coh = min(c_sec, c_inv).
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

import numpy as np

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import REACTION_DIFFUSION
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.wave_trains import WaveTrainOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array, Findings
from spatialeco.theory.fronts.dispersion import UniformDispersion, edge_frequency
from spatialeco.theory.fronts.grid import OnGrid, on_grid, scheme_of
from spatialeco.theory.fronts.invasion import InvasionFront
from spatialeco.theory.oscillations.hopf import nearest_hopf
from spatialeco.theory.wave_trains.collocation import PeriodicWave
from spatialeco.theory.wave_trains.family import Family


class FamilyMember(Findings):
    """One train of the family."""

    speed: float  # negative if it moves away from the front
    wavelength: float


class FamilyCurve(Findings):
    """Its members from zero amplitude to long waves, each taken as moving towards +x."""

    shortest_wavelength: float
    eckhaus: list[FamilyMember]  # where stability to slow modulations changes
    wavelength: Array
    speed: Array
    amplitude: Array  # half the range of the first species
    phase_diffusion: Array


class EssentialSpectrum(Findings):
    wavenumber: Array
    eigenvalue: Array  # in the train's own frame, where the branches join up


class WaveTrain(Findings):
    ahead: dict[str, float] | None = None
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

    kinetic: FamilyMember | None = None  # the train for each choice of frequency
    saddle: FamilyMember | None = None
    separated: FamilyMember | None = None  # for a front of speed c_sec, whichever case holds
    attached: FamilyMember | None = None  # and of speed c_inv
    locked: FamilyMember | None = None  # a train that moves with the invader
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


@entry(WaveTrain, REACTION_DIFFUSION)
def wave_train(model: Model[PdeSpec], options: WaveTrainOptions) -> WaveTrain:
    spec = model.spec
    return _Prediction(spec, options).findings()


class _Prediction:
    """Fills in as many of the keys as have a value, and keeps the reason for each of the rest."""

    def __init__(self, spec: PdeSpec, options: WaveTrainOptions) -> None:
        self.spec, self.options = spec, options
        self.invasion = InvasionFront.of(Model(spec))
        self.found: dict[str, Any] = {}
        self.undefined: dict[str, str] = {}
        self.warnings: list[str] = []

    @contextmanager
    def _attempt(self, *keys: str) -> Iterator[None]:
        """If the block fails, its cause is the reason for those of `keys` that are not set."""
        try:
            yield
        except Undefined as why:
            self.undefined = {k: str(why) for k in keys if k not in self.found} | self.undefined

    def findings(self) -> WaveTrain:
        invasion, found = self.invasion, self.found
        found["ahead"] = invasion.reactions.named(invasion.ahead)
        with suppress(Undefined):
            if not invasion.invader and (evident := invasion.evident_invader()):
                self.warnings.append(
                    "with no invader, this is the train behind a front that enters "
                    f"{invasion.text(invasion.ahead)}; for an invasion, give invader: {evident}"
                )
        if invasion.invader and not invasion.settled(invasion.ahead):
            self.warnings.append(
                "the state ahead is unstable even without the invader; where the residents cycle, "
                "the invader's speed and its train differ from these"
            )
        with self._attempt("c_inv"):
            found["c_inv"] = invasion.primary.speed
        with self._attempt("grid"):
            self._grid()
        with self._attempt(
            *(key for key, f in WaveTrain.model_fields.items() if f.default is None)
        ):
            found["behind"] = invasion.reactions.named(invasion.behind)
            found["eigenvalue"] = (invasion.oscillation.real, invasion.oscillation.imag)
            found["c_sec"] = invasion.secondary.speed
            found["case"] = "I" if invasion.separated else "II"
            found["c_coh"] = invasion.selecting_speed
            self._select()
        return WaveTrain(**found, undefined=self.undefined, warnings=tuple(self.warnings))

    def _grid(self) -> None:
        invasion = self.invasion
        scheme = scheme_of(self.spec, self.options.grid, lambda: invasion.selecting_speed)
        if scheme is None:
            raise Undefined("no grid is simulated or named")
        grid = {}
        if invasion.invader:
            grid["c_inv"] = on_grid(invasion.entered_first, invasion.primary.speed, scheme)
            self.found["grid"] = grid
        speed, matters = invasion.secondary.speed, invasion.separated
        grid["c_sec"] = on_grid(invasion.entered_behind, speed, scheme, warn=matters)
        self.found["grid"] = grid

    def _select(self) -> None:
        invasion, found = self.invasion, self.found
        reactions, front = invasion.reactions, found["c_coh"]
        if reactions.model.constant_velocity().any():
            raise Undefined("wave trains are predicted only for models without advection")
        frequencies = {
            "kinetic": invasion.oscillation.imag,
            "saddle": edge_frequency(invasion.secondary),
        }
        found["pacemaker_frequency"] = pacemaker = frequencies[self.options.frequency]
        self._warn_of_other_instabilities()
        family = Family(
            reactions, invasion.behind, invasion.oscillation, reactions.model.constant_diffusion()
        )
        if family.subcritical:
            self._refuse_subcritical()
        members: dict[tuple[float, float], PeriodicWave] = {}

        def member(frequency: float, speed: float) -> tuple[PeriodicWave, float]:
            """With its signed wavenumber."""
            key = (float(f"{frequency:.8g}"), speed)  # equal diffusion makes both frequencies one
            if key not in members:
                members[key] = family.selected(frequency, speed)
            train = members[key]
            if train.K < 1e-12 * family.onset.K:
                raise Undefined("no train: the front leaves uniform oscillations")
            return train, math.copysign(math.sqrt(train.K), train.frequency - frequency)

        try:
            train, k = member(pacemaker, front)
        finally:
            self._describe_family(family)
        others = {name: (frequency, front) for name, frequency in frequencies.items()}
        others["separated"] = (pacemaker, found["c_sec"])
        with self._attempt("attached"):
            others["attached"] = (pacemaker, invasion.primary.speed)
        for name, criterion in others.items():
            with self._attempt(name):
                found[name] = _member(*member(*criterion))
        speeds = [found[name].speed for name in frequencies if name in found]
        if np.ptp(speeds) > 0.1 * max(*map(abs, speeds), front):
            self.warnings.append(
                f"the kinetic frequency gives a speed of {speeds[0]:.4g} and the saddle frequency "
                f"{speeds[1]:.4g}; in case I, simulations follow frequency: saddle"
            )
        self._describe_train(family, train, k)
        self._stability(family, train, k)

    def _warn_of_other_instabilities(self) -> None:
        reactions, among = self.invasion.reactions, self.invasion.entered_behind.among
        jacobian = reactions.jacobian(self.invasion.behind)[np.ix_(among, among)]
        modes = UniformDispersion(
            jacobian,
            reactions.model.constant_diffusion()[among],
            reactions.model.constant_velocity()[among],
        )
        values = modes.eigenvalues(1j * modes.wavenumbers(0))
        if len(among) < len(reactions):
            self.warnings.append(
                "some species are absent from the train; its stability includes invasion by them"
            )
        if ((abs(values.imag) < 1e-9 * modes.rate) & (values.real > 0)).any():
            self.warnings.append(
                "the state behind also has a Turing instability, which the criterion leaves out"
            )

    def _refuse_subcritical(self) -> None:
        """Far from a supercritical Hopf point the family may also start backwards: only warn."""
        reactions: Reactions = self.invasion.reactions
        state = self.invasion.behind
        points = (
            nearest_hopf(reactions, state, key) for key in reactions.model.spec.model.parameters
        )
        kinds = {point.supercritical for point in points if point}
        if kinds != {True}:
            raise Undefined(
                "the Hopf bifurcation is subcritical: oscillations grow faster as they get larger, "
                "so the front need not be pulled, and the criterion does not apply"
            )
        self.warnings.append(
            "small trains branch subcritically this far from the Hopf point, so the front may be "
            "pushed and select another train"
        )

    def _describe_family(self, family: Family) -> None:
        pairs = [
            pair
            for pair in zip(family.affordable, family.phase_diffusion, strict=True)
            if pair[0].K
        ]
        k = np.sqrt([train.K for train, _ in pairs])
        self.found["family"] = FamilyCurve(
            shortest_wavelength=2 * math.pi / max([math.sqrt(family.onset.K), *k]),
            eckhaus=[
                _member(train, math.copysign(math.sqrt(train.K), train.frequency))
                for train in family.eckhaus_boundaries()
            ],
            wavelength=2 * np.pi / k,
            speed=np.abs([train.frequency for train, _ in pairs]) / k,
            amplitude=np.array([np.ptp(train.profile[0]) / 2 for train, _ in pairs]),
            phase_diffusion=np.array([d for _, d in pairs]),
        )
        with self._attempt("locked"):
            train = family.crossing(0, self.invasion.primary.speed, cheap=True)
            if train is None:
                raise Undefined("no train of the family is as slow as the invader")
            self.found["locked"] = _member(
                train, math.copysign(math.sqrt(train.K), train.frequency)
            )
            self.warnings.append(
                "a train can move at the invader's speed, so the front may lock to it instead"
            )

    def _describe_train(self, family: Family, train: PeriodicWave, k: float) -> None:
        species = self.invasion.reactions.populations
        slope, diffusivity = family.trains.long_waves(train)
        dense = train.resampled(16 * train.points + 1).profile
        along_x = train.resampled(max(train.points, 129)).profile[:, :: -1 if k > 0 else 1]
        self.found |= {
            "speed": train.frequency / k,
            "wavelength": 2 * math.pi / abs(k),
            "wavenumber": k,
            "frequency": train.frequency,
            "period": 2 * math.pi / train.frequency * math.copysign(1, k)
            if train.frequency
            else math.inf,
            "group_velocity": 2 * k * slope,
            "phase_diffusion": diffusivity,
            "range": {key: (u.min(), u.max()) for key, u in zip(species, dense, strict=True)},
            "profile": {"x": np.linspace(0, 2 * math.pi / abs(k), along_x.shape[1], endpoint=False)}
            | dict(zip(species, along_x, strict=True)),
        }

    def _stability(self, family: Family, train: PeriodicWave, k: float) -> None:
        if not self.options.stability:
            raise Undefined("the entry has stability: false")
        from spatialeco.theory.wave_trains.spectrum import spectrum

        found = self.found
        frames = {"lab_frame": 0.0, "front_frame": found["c_coh"]}
        if self.options.frame_speed is None:
            self.undefined["growth_given_frame"] = "the entry gives no frame_speed"
        else:
            frames["given_frame"] = float(self.options.frame_speed)
        result = spectrum(family.trains, train, k, frames, self.invasion.oscillation.real)
        found["stable"], found["growth_rate"] = result.stable, result.growth
        found["spectrum"] = EssentialSpectrum(
            wavenumber=result.wavenumbers,
            eigenvalue=result.eigenvalues + 1j * result.wavenumbers * found["speed"],
        )
        found["instability"] = kinds = dict.fromkeys(frames, "none")
        if result.edges is None:
            raise Undefined("the train is stable, so no perturbation grows in any frame")
        for name, saddle in result.frames.items():
            growth = saddle.mode.growth(frames[name])
            kinds[name] = "convective" if growth <= 0 else "absolute"
            if saddle.exact:
                found[f"growth_{name}"] = growth
                continue
            why = f"no saddle point was found, so it is known only to be at most {growth:.4g}"
            self.undefined[f"growth_{name}"] = why
            if growth > 0:
                kinds[name] = None  # type: ignore[assignment]
                self.undefined[f"instability.{name}"] = f"for its growth rate {why}"
        left, right = (edge.mode.speed for edge in result.edges)
        if not all(edge.exact for edge in result.edges):
            raise Undefined(f"no saddle point was found; it lies within {left:.4g} to {right:.4g}")
        found["wedge"] = (left, right)


def _member(train: PeriodicWave, wavenumber: float) -> FamilyMember:
    return FamilyMember(
        speed=train.frequency / wavenumber, wavelength=2 * math.pi / abs(wavenumber)
    )
