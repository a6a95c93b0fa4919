"""The front u = U(x - ct) that the full equations of a `pde` select: 0 = F(U) + c U'.

This is the freezing method (Beyn and Thümmler 2004). A step between the two states evolves in a
frame whose speed c is an unknown, fixed by keeping the front in place, with implicit steps that
lengthen into Newton's. Nobody lives beyond the window, so of the many fronts that can enter an
unstable state only the selected one is left. The speed is then extrapolated to cells of no width.
"""

import copy
from dataclasses import replace

import numpy as np
from scipy.linalg import LinAlgError, solve_banded

from spatialeco import formula
from spatialeco.model.endless import Endless
from spatialeco.model.line import LineEquations, plane_kernels
from spatialeco.model.reactions import Reactions
from spatialeco.model.symbol import Symbol
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.numerics.eigenvalues import rescaled
from spatialeco.numerics.progress import report
from spatialeco.theory.fronts.ends import Ends
from spatialeco.theory.fronts.window import Solved, Window, has_jump

_MOST_STEPS = 500  # on one set of cells
_MOST_BAND = 4e7  # entries of the banded Jacobian
_MOST_CELLS = 200_000
_PRECISION = 2e-5  # of the speed, as a share of its scale, beyond which cells are not halved


class _TooFine(Undefined):
    """The next set of cells would be too many."""


def _without_steady_currents(model: Endless) -> tuple[Endless, Floats]:
    """Constant currents only change the frame's speed for each species, so they are taken out."""
    still, currents, residents = copy.copy(model), [], []
    for each in model.residents:
        steady = each.velocity and model.constants.keys() >= {*formula.names(each.velocity[0])}
        currents.append(formula.evaluate(each.velocity[0], model.constants) if steady else 0)
        residents.append(replace(each, velocity=()) if steady else each)
    still.residents = tuple(residents)
    return still, np.array(currents, dtype=float)


class _Freezing:
    """The front so far, in `window`, and its `speed`."""

    def __init__(
        self, model: Endless, ends: Ends, step: Floats, speed: float | None, decay: float
    ) -> None:
        self._model, self._currents = _without_steady_currents(model)
        self._kernels, self._ends, self._decay = plane_kernels(model, decay), ends, decay
        between = np.linspace(ends.ahead, ends.behind, 9).T
        self.rate = Reactions(model).fastest_rate(between) or Reactions(model).scales.rate
        self._positive = (ends.ahead >= 0) & (ends.behind >= 0)
        scales = [kernel.length for kernel in self._kernels.values()]
        self._widest = (
            min([1 / decay if decay else np.inf, *(2 * length for length in scales if length)]) / 4
        )  # of a cell
        spacing = self._widest if decay else min(self._widest, self._length(between) / 4)
        # A leading edge on densities that are not 0 is lost in their round-off after 16 decades.
        lengths = (50 if scales else 100) if ends.newcomers.any() else 22
        self._edge = lengths / decay if decay else 0.0
        cells = (100, max(round(self._edge / spacing), 100))
        self.window = Window.guessed(ends, step, spacing, cells, decay)
        self.speed = float(self._currents[ends.lead]) if speed is None else speed
        self.upwinded = np.zeros(len(step), bool)
        self.precision = _PRECISION * (25 if scales else 1)  # kernels make small cells costly
        self.wavering = 0.0  # the range of the speed, if the wake has not come to rest
        self._built: tuple[int, float] | None = None

    def _length(self, states: Floats) -> float:
        """The distance over which movement is as quick as the reactions."""
        if self._kernels:
            return 2 * max(kernel.length for kernel in self._kernels.values())
        k = np.append(0, 2.0 ** np.arange(-200, 200))
        with np.errstate(all="ignore"):
            symbol = Symbol(Reactions(self._model)).matrices(states, np.column_stack([k, 0 * k]))
            effect = np.nan_to_num(abs(rescaled(symbol - symbol[0], self._ends.sizes)))
        if (felt := effect.max(axis=(1, 2, 3)) >= self.rate).any():
            return float(1 / k[felt.argmax()])
        if not np.ptp(self._currents):
            raise Undefined("no front was found: nothing diffuses or disperses")
        return float(np.ptp(self._currents) / self.rate)

    # ---- One step ----

    def _equations(self) -> LineEquations:
        window = self.window
        if self._built != (window.cells, window.spacing):
            weights = {key: each.weights(window.spacing) for key, each in self._kernels.items()}
            self._margin = LineEquations.margin(self._model, weights)
            band = 3 * self._margin * len(window.densities) * window.densities.size
            if window.cells > _MOST_CELLS or band > _MOST_BAND:
                raise _TooFine(
                    "no front was found: it would be too steep for its length to be solved for, "
                    "as it is if it has a jump, or if its parts move apart"
                )
            cells, sizes = window.cells + 2 * self._margin, self._ends.sizes
            self._line = LineEquations(self._model, cells, window.spacing, weights, sizes)
            self._built = (window.cells, window.spacing)
        return self._line

    def _frame(self) -> Floats:
        """U' as weights (offset, species) of the cell behind, the cell itself and the one ahead."""
        forwards = np.where(self.upwinded, self.speed >= self._currents, 0.5)
        return np.array([forwards - 1, 1 - 2 * forwards, forwards]) / self.window.spacing

    def _linearise(self, choose: bool) -> None:
        """F + cU', U' and the banded Jacobian, scaled, with the species of a cell side by side."""
        line, window, sizes = self._equations(), self.window, self._ends.sizes
        (count, cells), margin = window.densities.shape, self._margin
        padded = window.padded(margin, margin)
        matrix = line.jacobian(padded).tocoo()
        (species, cell), (by, at) = (np.divmod(k, line.sites) for k in (matrix.row, matrix.col))
        inside = (cell >= margin) & (cell < margin + cells)
        drift = self.speed - self._currents
        if choose:  # centred differences need enough diffusion to keep densities positive
            beside = inside & (species == by) & (abs(cell - at) == 1)
            mixing = np.bincount(
                (species * line.sites + cell)[beside], matrix.data[beside], padded.size
            )
            least = mixing.reshape(padded.shape)[:, margin:-margin].min(axis=1)
            self.upwinded |= ~(least * window.spacing > 1.1 * abs(drift))
        kept = inside & (at < margin + cells)
        rows = ((cell - margin) * count + species)[kept]
        columns = ((at - margin).clip(0) * count + by)[kept]
        values = (matrix.data * sizes[by] / sizes[species])[kept]
        self._width = width = max(int(abs(rows - columns).max(initial=0)), count)
        size = count * cells
        flat = np.bincount(
            (width + rows - columns) * size + columns, values, (2 * width + 1) * size
        )
        self._bands = bands = flat.reshape(-1, size).astype(float)
        frame = self._frame()
        for offset, weights in zip((-1, 0, 1), frame * drift, strict=True):
            bands[width - offset * count] += np.tile(weights, cells)
        bands[width, :count] += frame[0] * drift
        shifted = [padded[:, margin + k : margin + k + cells] for k in (-1, 0, 1)]
        slope = sum(w[:, None] * (u - shifted[1]) for w, u in zip(frame, shifted, strict=True))
        rates = line.rates(padded)[:, margin:-margin] + drift[:, None] * slope
        self._right = (np.array([rates, slope]) / sizes[:, None]).T.reshape(size, 2)
        if not (np.isfinite(bands).all() and np.isfinite(self._right).all()):
            raise Undefined("no front was found: the equations are undefined somewhere across it")

    def _step(self, time: float, lead: int, place: int) -> tuple[Floats, float]:
        """The changes of the densities and of the speed in one linearly implicit Euler step."""
        bands = -self._bands
        bands[self._width] += 1 / time
        try:
            solved = solve_banded((self._width,) * 2, bands, self._right, True, check_finite=False)
        except LinAlgError:
            solved = self._right * np.nan
        own, moved = solved.reshape(self.window.cells, -1, 2).T * self._ends.sizes[:, None]
        with np.errstate(all="ignore"):
            faster = -own[lead, place:].sum() / moved[lead, place:].sum()
            return own + faster * moved, float(faster)

    def _apply(self, change: Floats) -> None:
        """A fall that would take a density past 0 takes it towards 0 instead."""
        u = self.window.densities
        with np.errstate(all="ignore"):
            steep = self._positive[:, None] & (change < -u / 2)
            gentler = np.where(u > 0, u * (u / -change) / 4, 0)
        self.window = replace(self.window, densities=np.where(steep, gentler, u + change))

    # ---- To rest ----

    def _fit_window(self, place: int) -> bool:
        """Change the window if it does not suit the front, and say whether it did."""
        window = self.window
        ahead, steepest = window.cells - place, window.steepest()
        tail = window.unevenness(slice(window.cells - ahead // 4, None), self._ends.ahead)
        if steepest > 0.12:
            self.window, self.upwinded = window.divided(2), self.upwinded & False
        elif steepest < 0.02 and 2 * window.spacing <= self._widest:
            self.window = window.divided(0.5)
        elif tail > 1e-5 or ahead < max(50, 0.8 * self._edge / window.spacing):
            self.window = window.lengthened(max(ahead // 4 - place, 0), max(ahead // 2, 50))
        elif place < 50:
            self.window = window.lengthened(100, 0)
        return self.window is not window

    def settle(self, time: float, adapt: bool) -> None:
        """Step until the front is steady, or at least its speed is while its wake oscillates.

        time: the first step, in the reactions' own times.
        adapt: whether the window and the differences may be changed on the way.
        """
        time, stale, speeds = time / self.rate, True, []
        for _ in range(_MOST_STEPS):
            if stale:
                while adapt and self._fit_window(int(self.window.foremost()[1])):
                    self._equations()
                self._linearise(choose=adapt)
            lead, place = self.window.foremost()
            change, faster = self._step(time, lead, int(place))
            heights = np.maximum(self.window.heights, 1e-4 * self._ends.sizes)
            size = float((abs(change).max(axis=1) / heights).max())
            if not (stale := size < 0.3):
                time /= 3
                continue
            self._apply(change)
            self.speed += faster
            quiet = size < 1e-6 and abs(faster) < 1e-7 * self.scale
            if quiet and time * self.rate > 1e7:
                return
            speeds.append(self.speed)
            if len(speeds) >= 150 and size > 0.01 and np.ptp(speeds[-80:]) < 2e-3 * self.scale:
                self.speed, self.wavering = float(np.mean(speeds[-40:])), np.ptp(speeds[-80:])
                return
            time *= 30 if size < 1e-4 else float(np.clip(0.08 / size, 0.5, 3))
            time = min(time, 1e9 / self.rate)
        raise Undefined(
            "no front was found: the profile does not settle, as happens where a front pulsates, "
            "splits or leaves waves that keep up with it; a run with analysis.front can measure it"
        )

    @property
    def scale(self) -> float:
        """A speed against which errors are judged, even for a front that stands still."""
        return abs(self.speed - self._currents[self._ends.lead]) + 1e-3 * self._natural_speed

    @property
    def _natural_speed(self) -> float:
        return self.rate * self.window.spacing / max(self.window.steepest(), 1e-6)

    def lengthen_wake(self) -> None:
        """Until the speed no longer depends on its length and, within reason, it is level."""
        for doubling in range(10):
            before, place = self.speed, int(self.window.foremost()[1])
            wake = self.window.unevenness(slice(place // 3), self.window.densities[:, 0])
            if wake < 1e-6 or self.wavering:
                return
            self.window = self.window.lengthened(place, 0)
            self.settle(100, adapt=True)
            if doubling >= 2 and abs(self.speed - before) < 1e-6 * self.scale:
                return


def _extrapolated(speeds: list[float], upwinded: Flags) -> tuple[float, float]:
    """Richardson's, from the last three halvings of the cells, and its error."""
    coarse, middle, fine = speeds[-3:]
    gain = 2 if upwinded.any() else 4
    earlier, later = middle + (middle - coarse) / (gain - 1), fine + (fine - middle) / (gain - 1)
    correction = (later - earlier) / (gain**2 - 1)
    return later + correction, abs(later - earlier) / 3


def travelling_wave(
    model: Endless, ends: Ends, step: Floats, speed: float | None, decay: float
) -> Solved:
    """The front towards +x. Raises `Undefined`.

    step: as `Equilibria.first_step`.
    speed, decay: those of the linear leading edge; None and 0 if there is none.
    """
    front = _Freezing(model, ends, step, speed, decay)
    report(0, 5)
    front.settle(0.2, adapt=True)
    front.lengthen_wake()
    jumps, windows, speeds = has_jump(model), [front.window], [front.speed]
    best, error = front.speed, np.inf
    while len(speeds) < (9 if jumps else 6):
        report(len(speeds), max(len(speeds) + 1, 5))
        front.window = front.window.divided(2)
        try:
            front.settle(30, adapt=False)
        except Undefined:
            if len(speeds) < 3:
                raise
            break
        windows, speeds = [windows[-1], front.window], [*speeds, front.speed]
        if len(speeds) >= 3:
            best, error = _extrapolated(speeds, front.upwinded)
            if jumps:  # the error depends on where in a cell the jump falls
                best, error = speeds[-1], float(np.ptp(speeds[-3:]))
            pulled = speed is not None and best + 3 * error < speed  # so the speed is known exactly
            if pulled or error < max(front.precision * front.scale, front.wavering):
                break
    coarse, fine = (each.densities[:, 0] for each in windows)
    return Solved(
        speed=0.0 if abs(best) < 1e-7 * front.scale else best,
        error=error + front.wavering,
        window=windows[-1],
        wake=None
        if front.wavering
        else fine + (fine - coarse) / (1 if front.upwinded.any() else 3),
    )
