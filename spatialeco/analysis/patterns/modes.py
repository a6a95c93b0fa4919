"""The dominant Fourier mode of a pattern, and how the species' peaks lie to one another."""

import math
from typing import NamedTuple

import numpy as np

from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.patterns.migration import last_rates, motion
from spatialeco.analysis.study import Study
from spatialeco.domain import LINE, PLANE, WELL_MIXED, Grid, Side
from spatialeco.formula import ZERO
from spatialeco.model.terms import LANDSCAPE, MOVEMENT_IN_SPACE, Coverage
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.store.reader import Track
from spatialeco.theory.findings import Array, Findings, reasons_for

_MOST_CELLS = 2**22
_CHEAP_CELLS = 2**16
_FLAT = 1e-7  # a range this far below the density is no pattern
_STILL = 0.01  # the change over the last tenth of the run, as a share of the range
_STEEP = 0.25  # a step between two cells, as a share of the range, that the grid does not resolve
_CLEAR = 0.5  # the correlation that counts as in or out of phase
_UNEVEN = LANDSCAPE | MOVEMENT_IN_SPACE | {"frame_speed"}
_CURRENTS = {"advection", "ddx", "ddy"}
_MOVED = 0.1  # radians, by which a pattern that is at rest cannot have moved
_CHANGING = "the pattern is still changing; these values are of the last frame"


class Migration(Findings):
    """Of a pattern that moves as a whole."""

    steady: bool  # whether it keeps its shape
    crest_speed: float  # of the strongest mode, along its wavevector
    time: Array
    distance: Array


class Pattern(Findings):
    """One species in the last frame."""

    min: float
    max: float
    mean: float
    mode: int | tuple[int, int] | None = None  # half waves between reflecting sides; else whole
    wavenumber: float | None = None
    wavelength: float | None = None
    correlation: float | None = None  # with the first species
    phase: str | None = None
    change: float | None = None
    stationary: bool | None = None
    resolved: bool | None = None
    speed: float | None = None  # towards +x
    migration: Migration | None = None
    wavenumbers: Array = np.empty(0)
    power: Array = np.empty(0)  # each wavenumber's share of the variance


class PlanarPattern(Pattern):
    """A pattern on a plane."""

    direction: float | None = None  # of the mode's wavevector, in degrees from x
    speed_y: float | None = None


class _Spectrum(NamedTuple):
    mode: list[int]  # the strongest, along each axis and without sign
    wavenumber: float
    wavenumbers: Floats
    power: Floats


def _spectrum(grid: Grid, field: Floats) -> _Spectrum:
    """By cosines between reflecting sides and Fourier modes on a ring, as fit the domain."""
    from scipy import fft

    amplitudes, numbers = field - field.mean(), []
    for along, axis in enumerate(grid.axes):
        index = np.arange(axis.count).reshape(-1, *[1] * along)
        transform = fft.fft if axis.periodic else fft.dct
        amplitudes = transform(amplitudes, axis=-1 - along, norm="ortho")
        numbers.append(np.minimum(index, axis.count - index) if axis.periodic else index)
    power, units = abs(amplitudes) ** 2, [axis.fundamental for axis in grid.axes]
    k = np.sqrt(sum((number * unit) ** 2 for number, unit in zip(numbers, units, strict=True)))
    # On a plane a pattern fills a ring of modes. A ring is as wide as the modes are apart, but on a
    # narrow strip not so wide that it takes in the pattern's harmonics.
    width = np.clip(k.flat[power.argmax()] / 4, min(units), max(units))
    rings = np.rint(k / width).astype(int)
    shares = np.bincount(rings.ravel(), power.ravel()) / power.sum()
    near = abs(rings - shares.argmax()) <= field.ndim - 1
    peak = np.unravel_index(np.where(near, power, 0).argmax(), field.shape)
    near &= k < 1.75 * k[peak]
    shown = slice(min(4 * int(shares.argmax()) + 8, 2000))
    return _Spectrum(
        mode=[int(np.broadcast_to(number, field.shape)[peak]) for number in numbers],
        wavenumber=float(np.average(k[near], weights=power[near])),
        wavenumbers=(np.arange(len(shares)) * width)[shown],
        power=shares[shown],
    )


def _direction(grid: Grid, field: Floats, mode: list[int]) -> float:
    """Of the mode or its mirror image, whichever is stronger: above -90 degrees and up to 90."""
    kx, ky = (number * axis.fundamental for number, axis in zip(mode, grid.axes, strict=True))
    x, y = (axis.centres for axis in grid.axes)
    rows = (field - field.mean()) @ np.exp(1j * kx * x)
    up, down = (abs(np.exp(sign * 1j * ky * y) @ rows) for sign in (1, -1))
    return math.degrees(math.atan2(-ky if kx and down > (1 + 1e-6) * up else ky, kx))


def _tilts_differ(study: Study) -> bool:
    """Whether theory tells a mode from its mirror image, by a negative number along y."""
    from spatialeco.theory.patterns.turing import Modes

    modes = study.found("theory.turing.modes", Modes)
    return modes is not None and bool((modes.wavevectors < 0).any())


def _is_flat(field: Floats) -> bool:
    return not np.ptp(field) > _FLAT * abs(field).max() + 1e-100


def _change(study: Study, track: Track, label: str, field: Floats) -> float | None:
    """Several frames are compared, as one may lie a whole period of a wave before the last."""
    if track.frames < 2 or _is_flat(field):
        return None
    first = max(track.frames - 1 - math.ceil(track.frames / 10), 0)
    frames = {first, (first + track.frames - 1) // 2, track.frames - 2}
    moved = max(abs(study.total(track, label, frame) - field).max() for frame in frames)
    return float(moved / np.ptp(field))


def _pattern(study: Study, track: Track, label: str, reference: Floats) -> Pattern:
    field, grid = study.total(track, label, -1), study.grid
    kind = PlanarPattern if grid.kind == PLANE else Pattern
    if _is_flat(field):
        keys = sorted(key for key, info in kind.model_fields.items() if info.default is None)
        why = dict.fromkeys(keys, "the last frame is uniform")
        return kind(min=field.min(), max=field.max(), mean=field.mean(), undefined=why)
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
    spectrum = _spectrum(grid, field)
    pattern = kind(
        min=field.min(),
        max=field.max(),
        mean=field.mean(),
        mode=spectrum.mode[0],
        wavenumber=spectrum.wavenumber,
        wavelength=2 * math.pi / spectrum.wavenumber,
        correlation=correlation,
        phase=phase,
        change=change,
        resolved=resolved,
        stationary=None if change is None else change <= _STILL,
        wavenumbers=spectrum.wavenumbers,
        power=spectrum.power,
        undefined=undefined,
        warnings=tuple(warnings),
        predicted_by=predicted,
    )
    if grid.kind == LINE:
        return pattern
    (along, across), direction = spectrum.mode, _direction(grid, field, spectrum.mode)
    mode = along, -across if direction < 0 and _tilts_differ(study) else across
    predicted |= {"direction": "theory.turing.direction"}
    return pattern.model_copy(
        update={"mode": mode, "direction": direction, "predicted_by": predicted}
    )


def _has_current(study: Study) -> bool:
    return any(use.term in _CURRENTS for use in study.model.uses)


def _with_motion(
    study: Study, track: Track, label: str, pattern: Pattern, rate: Floats | None
) -> Pattern:
    """Add the speeds, and warn of any other change than a steady migration."""
    if pattern.wavenumber is None:
        return pattern
    keys = ["speed", "speed_y"][: len(study.grid.axes)]
    undefined, found, migration = dict(pattern.undefined), dict[str, object](), None
    with reasons_for(undefined, *keys, "migration"):
        if pattern.stationary is None:
            raise Undefined("there is only one frame")
        moves = motion(study, track, label, rate, pattern.stationary)
        for key, axis, speed in zip(keys, study.grid.axes, moves.velocity.tolist(), strict=True):
            found[key] = None if math.isnan(speed) else speed
            if math.isnan(speed):
                undefined[key] = f"the bands are straight, and lie along {axis.name}"
        if pattern.stationary and moves.turned < _MOVED:
            raise Undefined("the pattern is at rest")
        migration = Migration(
            steady=moves.steady,
            crest_speed=moves.crest_speed,
            time=moves.times,
            distance=moves.distances,
        )
        found |= {"migration": migration, "stationary": False}
    undefined = {key: why for key, why in undefined.items() if found.get(key) is None}
    changing = not migration.steady if migration else pattern.stationary is False
    warnings = (_CHANGING,) * changing + pattern.warnings
    return pattern.model_copy(update=found | {"undefined": undefined, "warnings": warnings})


def _bands_migrate(study: Study, track: Track) -> bool:
    """Whether the first species has two or more crests that move as a whole and do not fade."""
    label = study.model.residents[0].name
    last, earlier = (study.total(track, label, n) for n in (-1, track.frames * 9 // 10 - 1))
    if track.frames < 2 or _is_flat(last) or last.std() < 0.9 * earlier.std():
        return False
    modes = zip(_spectrum(study.grid, last).mode, study.grid.axes, strict=True)
    if max(mode / (2 - axis.periodic) for mode, axis in modes) < 2:
        return False
    try:
        motion(study, track, label, last_rates(study, track).get(label), still=False)
    except Undefined:
        return False
    return True


def _has_plain_sides(grid: Grid) -> bool:
    return {side for axis in grid.axes for side in axis.sides} <= {Side.PERIODIC, Side.REFLECTING}


def _measurable(study: Study) -> Track | None:
    """The fields, if the modes of the domain can describe them.

    Other sides bend a profile that holds no pattern. They are taken where one is asked for, or
    where a current needs them.
    """
    grid, asked = study.grid, isinstance(study.spec, PdeSpec) and study.spec.analysis.pattern
    sides = _has_plain_sides(grid) or asked or _has_current(study)
    return study.track("fields") if sides and not grid.edge and grid.cells <= _MOST_CELLS else None


def _wanted(study: Study) -> bool:
    """If it or `turing` is asked for, or a uniform model rests unevenly or has moving bands."""
    model = study.model
    if not isinstance(model.spec, PdeSpec) or model.domain.kind == WELL_MIXED:
        return False
    if model.spec.theory.turing or model.spec.analysis.pattern:
        return True
    if model.domain.kind not in (LINE, PLANE) or _UNEVEN & {use.term for use in model.uses}:
        return False
    if (track := _measurable(study)) is None:
        return False
    if _has_current(study) and _bands_migrate(study, track):
        return True
    drifts = any(part is not ZERO for equation in model.equations for part in equation.drift)
    if drifts or track.frames < 20 or not _has_plain_sides(study.grid):
        return False
    first = model.residents[0].name
    change = _change(study, track, first, study.total(track, first, -1))
    return change is not None and change <= _STILL / 10


@measurement("pattern", Coverage(None, frozenset({LINE, PLANE})), _wanted)
def measure_pattern(study: Study) -> dict[str, Pattern]:
    """For each species."""
    if (track := _measurable(study)) is None:
        raise Undefined(
            f"it needs whole recorded fields, no habitat map, at most {_MOST_CELLS:,} cells, and "
            "reflecting or periodic sides; with other sides, ask for it by analysis.pattern: {}"
        )
    labels = [equation.name for equation in study.model.residents]
    reference = study.total(track, labels[0], -1)
    patterns = {label: _pattern(study, track, label, reference) for label in labels}
    rests = {each.stationary for each in patterns.values() if each.wavenumber}
    # Frames a whole period apart look at rest too. That needs a current, as a rule.
    may_move = False in rests or _has_current(study) or study.grid.cells <= _CHEAP_CELLS
    rates = last_rates(study, track) if rests and may_move else {}
    return {k: _with_motion(study, track, k, each, rates.get(k)) for k, each in patterns.items()}
