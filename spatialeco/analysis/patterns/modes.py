"""The dominant mode of a simulated pattern, and how the species' peaks lie to one another."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spatialeco import formula
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.numerics import Undefined
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings

_MOST_CELLS = 2**22
_FLAT = 1e-7  # a range this far below the density is no pattern
_STILL = 0.01  # the change over the last tenth of the run, as a share of the range
_STEEP = 0.25  # a step between two cells, as a share of the range, that the grid does not resolve
_CLEAR = 0.5  # the correlation that counts as in or out of phase


class Pattern(Findings):
    min: float
    max: float
    mean: float
    mode: int | tuple[int, int] | None  # half waves between reflecting sides; whole ones on a ring
    wavenumber: float | None
    wavelength: float | None
    correlation: float | None  # with the first species
    phase: str | None
    change: float | None
    stationary: bool | None
    resolved: bool | None
    wavenumbers: Array
    power: Array  # each wavenumber's share of the variance


def _plain_sides(spec: Any) -> bool:
    sides = [side for axis in range(len(spec.shape)) for side in spec.space.boundary.sides(axis)]
    return not spec.space.habitat and all(side in ("periodic", "reflecting") for side in sides)


def _uniform_model(spec: Any) -> bool:
    model = spec.model
    trees = [term(p) for p in model.populations for term in (model.reaction, model.diffusion)]
    flowing = spec.space.frame_speed or any(p.rules.advection for p in model.populations)
    return not flowing and not set(spec.places) & set(formula.names(*trees))


def _spectrum(spec: Any, field: NDArray[Any]) -> dict[str, Any]:
    """By cosines between reflecting sides and Fourier modes on a ring, as fit the domain."""
    from scipy import fft

    amplitudes, units = field - field.mean(), []
    axes = [(-1 - axis, spec.space.boundary.periodic(axis)) for axis in range(field.ndim)]
    for along, periodic in axes:
        transform = fft.fft if periodic else fft.dct
        amplitudes = transform(amplitudes, axis=along, norm="ortho")
    power, numbers = abs(amplitudes) ** 2, np.indices(field.shape, sparse=True)
    modes = []
    for (along, periodic), length in zip(axes, spec.space.size, strict=True):
        number: NDArray[Any] = numbers[along]
        modes.append(np.minimum(number, field.shape[along] - number) if periodic else number)
        units.append((1 + periodic) * math.pi / length)
    k = np.sqrt(sum((mode * unit) ** 2 for mode, unit in zip(modes, units, strict=True)))
    rings = np.rint(k / max(units)).astype(int)
    shares = np.bincount(rings.ravel(), power.ravel()) / power.sum()
    near = abs(rings - shares.argmax()) <= field.ndim - 1  # in 2D a pattern fills a ring of modes
    peak = np.unravel_index(np.where(near, power, 0).argmax(), field.shape)
    mode = tuple(int(np.broadcast_to(number, field.shape)[peak]) for number in modes)
    wavenumber = float(np.average(k[near], weights=power[near]))
    shown = slice(min(4 * int(shares.argmax()) + 8, 2000))
    return {
        "mode": mode[0] if len(mode) == 1 else mode,
        "wavenumber": wavenumber,
        "wavelength": 2 * math.pi / wavenumber,
        "wavenumbers": (np.arange(len(shares)) * max(units))[shown],
        "power": shares[shown],
    }


def _is_flat(field: NDArray[Any]) -> bool:
    return not np.ptp(field) > _FLAT * abs(field).max() + 1e-100


def _change(study: Study, track: Track, label: str, field: NDArray[Any]) -> float | None:
    """Several frames are compared, as one may lie a whole period of a wave before the last."""
    if track.frames < 2 or _is_flat(field):
        return None
    first = max(track.frames - 1 - math.ceil(track.frames / 10), 0)
    frames = {first, (first + track.frames - 1) // 2, track.frames - 2}
    moved = max(abs(study.total(track, label, frame) - field).max() for frame in frames)
    return float(moved / np.ptp(field))


def _pattern(study: Study, track: Track, label: str, reference: NDArray[Any]) -> Pattern:
    field = study.total(track, label, -1)
    levels = {"min": field.min(), "max": field.max(), "mean": field.mean()}
    if _is_flat(field):
        keys = Pattern.model_fields.keys() - {*levels, *Findings.model_fields}
        nothing: dict[str, Any] = dict.fromkeys(sorted(keys - {"wavenumbers", "power"}))
        why = dict.fromkeys(nothing, "the last frame is uniform")
        return Pattern(
            **levels, **nothing, wavenumbers=np.empty(0), power=np.empty(0), undefined=why
        )
    change, correlation, phase = _change(study, track, label, field), None, None
    undefined, warnings = {}, []
    if _is_flat(reference):
        undefined = dict.fromkeys(("correlation", "phase"), "the first species is uniform")
    else:
        correlation = float(np.corrcoef(field.ravel(), reference.ravel())[0, 1])
        phase = "in_phase" if correlation > 0 else "anti_phase"
        phase = phase if abs(correlation) > _CLEAR else "shifted"
    if change is None:
        undefined |= dict.fromkeys(("change", "stationary"), "there is only one frame")
    elif change > _STILL:
        warnings.append("the pattern is still changing; these values are of the last frame")
    steps = [abs(np.diff(field, axis=axis)).max(initial=0) for axis in range(field.ndim)]
    if not (resolved := max(steps) <= _STEEP * np.ptp(field)):
        warnings.append(
            "the grid does not resolve the pattern; unless the cells are patches, use more. "
            "If the peaks then rise, the equations blow up and only the grid holds them down"
        )
    predicted = {
        "mode": "theory.turing.modes.fastest",
        "wavenumber": "theory.turing.fastest_wavenumber",
        "phase": f"theory.turing.phase.{label}",
    }
    return Pattern(
        **levels,
        **_spectrum(study.simulation, field),
        correlation=correlation,
        phase=phase,
        change=change,
        resolved=resolved,
        stationary=None if change is None else change <= _STILL,
        undefined=undefined,
        warnings=tuple(warnings),
        predicted_by=predicted,
    )


@measurement("pattern", Coverage(None))
def measure_pattern(study: Study) -> dict[str, Pattern] | None:
    """Wherever `turing` is asked for, or a model that is the same everywhere rests unevenly."""
    spec, track = study.simulation, study.track("fields")
    if spec.model.kind != "pde" or spec.space is None:
        return None
    asked, first = "turing" in spec.theory.asked(), next(iter(spec.model.species))
    whole = track is not None and track.shape(spec.model.populations[0].name) == spec.shape
    if not (track and whole and _plain_sides(spec) and math.prod(spec.shape) <= _MOST_CELLS):
        if not asked:
            return None
        raise Undefined(
            "it needs whole recorded fields, reflecting or periodic sides, no habitat map, "
            f"and at most {_MOST_CELLS:,} cells"
        )
    if not asked and not _uniform_model(spec):
        return None
    reference = study.total(track, first, -1)
    if not asked:
        change = _change(study, track, first, reference)
        if change is None or change > _STILL / 10 or track.frames < 20:
            return None
    return {label: _pattern(study, track, label, reference) for label in spec.model.species}
