"""The front that the full equations of a `cml` select, by iterating them on an endless line.

The window moves on with the front, and nobody lives beyond it. On a lattice a front need not repeat
itself from one generation to the next, so its speed is the mean advance, with smooth weights that
make it converge quickly (Das and others 2016). With `cells`, they are made ever narrower.
"""

from dataclasses import replace

import numpy as np

from spatialeco.model.endless import Endless
from spatialeco.model.line import LineEquations, PlaneKernel, convolved, plane_kernels
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.progress import report
from spatialeco.theory.fronts.ends import Ends
from spatialeco.theory.fronts.window import Solved, Window, has_jump

_MOST_GENERATIONS = 26_000  # on one set of cells
_MOST_WORK = 4e9  # multiplications, likewise
_MOST_CELLS = 400_000
_FINER = 2.37  # not a whole number, so that a front which locks to the cells does so differently
_PRECISION = 2e-4


class _Iteration:
    """The front so far, in `window`."""

    def __init__(
        self, model: Endless, ends: Ends, step: Floats, decay: float, direction: int
    ) -> None:
        self._model, self._decay = model, decay
        self._kernels = plane_kernels(model, decay)
        self._dispersals = [PlaneKernel(moves, decay, direction) for moves in model.dispersals]
        kernels = [k for k in (*self._kernels.values(), *self._dispersals) if k.length]
        if not kernels:
            raise Undefined("no front was found: nothing disperses")
        self.length = max(kernel.length for kernel in kernels)
        shortest = min(1 / decay if decay else np.inf, *(kernel.length for kernel in kernels))
        # A table of moves by whole cells has no shape within them.
        tables = (
            [k for k in kernels if k.by_cells(model.grid.spacing[0])] if model.grid.axes else []
        )
        self.on_lattice = model.patches or bool(tables)
        spacing = model.grid.spacing[0] if self.on_lattice else shortest / 6
        reach = max(kernel.reach for kernel in kernels)
        # A leading edge on densities that are not 0 is lost in their round-off after 16 decades.
        edge = (60 if ends.newcomers.any() else 22) / decay if decay else 0
        self._room = [2 * reach + 20 * self.length, max(edge, 2 * reach + 20 * self.length)]
        self.window = Window.guessed(ends, step, spacing, self._cells(spacing), decay)
        self._built: tuple[int, float] | None = None

    def _cells(self, spacing: float) -> tuple[int, int]:
        """Those that the front should have behind it and ahead of it."""
        behind, ahead = (round(length / spacing) + 10 for length in self._room)
        if behind + ahead > _MOST_CELLS:
            raise Undefined("no front was found: it would be too long, beside the shortest kernel")
        return behind, ahead

    def _build(self) -> None:
        window, tails = self.window, bool(self._decay)
        weights = {key: each.weights(window.spacing) for key, each in self._kernels.items()}
        self._moves = [
            k.weights(window.spacing) if k.length else np.ones(1) for k in self._dispersals
        ]
        self._margin = LineEquations.margin(self._model, weights) + max(map(len, self._moves)) // 2
        cells, sizes = window.cells + 2 * self._margin, window.ends.sizes
        self._growth = LineEquations(self._model, cells, window.spacing, weights, sizes, tails)
        taps = sum(map(len, [*weights.values(), *self._moves]))
        self._work = cells * (taps if tails else min(taps, 300)) + 200 * cells
        self._built = (window.cells, window.spacing)

    def _generation(self, state: Floats) -> Floats:
        def dispersed(state: Floats) -> Floats:
            pairs = zip(state, self._moves, strict=True)
            return np.array([convolved(u, moves, bool(self._decay)) for u, moves in pairs])

        if self._model.disperses_first:
            return self._growth.rates(dispersed(state))
        return dispersed(self._growth.rates(state))

    def _advances(self, generations: int) -> Floats:
        """How far the front moves in each generation."""
        behind, ahead = self._cells(self.window.spacing)
        advances, place = np.empty(generations), self.window.foremost()[1]
        for index in range(generations):
            left = behind - int(place)
            self.window = self.window.lengthened(left, int(place) + ahead - self.window.cells)
            if self._built != (self.window.cells, self.window.spacing):
                self._build()
            state = self._generation(self.window.padded(self._margin, self._margin))
            if not np.isfinite(state := state[:, self._margin : -self._margin]).all():
                raise Undefined("no front was found: the densities become undefined or infinite")
            self.window = replace(self.window, densities=state)
            before, place = place + left, self.window.foremost()[1]
            advances[index] = (place - before) * self.window.spacing
        return advances

    def _too_short(self) -> bool:
        """Lengthen the window if the front does not fit it."""
        window, (behind, ahead) = self.window, self._cells(self.window.spacing)
        if window.unevenness(slice(window.cells - ahead // 4, None), window.ends.ahead) > 1e-5:
            self._room = [2 * length for length in self._room]
            return True
        wake = window.unevenness(slice(behind // 3), window.densities[:, 0])
        if wake > 1e-4 and self._room[0] < 4 * self._room[1]:
            self._room[0] *= 2
            return True
        return False

    def settle(self, linear: float | None) -> tuple[float, float]:
        """The speed, and how much it still changes when the time is doubled."""
        generations, speed, change = 25, np.inf, np.inf
        while True:
            shares = (np.arange(generations) + 0.5) / generations
            weights = np.exp(-1 / (shares * (1 - shares)))
            before, speed = speed, float(np.average(self._advances(generations), weights=weights))
            if self._too_short():
                speed = np.inf
                continue
            change, scale = abs(speed - before), abs(speed) + 1e-4 * self.length
            # It starts with the edge of a pulled front, so a pushed one shows itself at once.
            pulled = linear is not None and speed + 2 * change < linear and generations >= 100
            generations *= 2
            spent = generations > _MOST_GENERATIONS or generations * self._work > _MOST_WORK
            if change < 0.1 * _PRECISION * scale or pulled or (spent and change < np.inf):
                return speed, change

    def steady_wake(self) -> Floats | None:
        """The densities at the left end, unless they change from one generation to the next."""
        before = self.window.densities[:, 0]
        self._advances(1)
        now = self.window.densities[:, 0]
        return now if (abs(now - before) < 1e-3 * self.window.ends.sizes).all() else None


def iterated_wave(
    model: Endless, ends: Ends, step: Floats, linear: float | None, decay: float, direction: int
) -> Solved:
    """As `travelling_wave`, for the front that faces +x (1) or -x (-1)."""
    front, jumps = _Iteration(model, ends, step, decay, direction), has_jump(model)
    speed, error = front.settle(linear)
    for level in range(0 if front.on_lattice else 9 if jumps else 4):
        report(level + 1, level + 3)
        shown, front.window = front.window, front.window.divided(_FINER)
        try:
            finer, change = front.settle(linear)
        except Undefined:
            if not level:
                raise
            front.window = shown
            break
        if jumps:  # the front may lock to a whole number of cells in a generation
            speed, error = finer, max(abs(finer - speed), front.window.spacing / 2) + change
            best = speed
        else:
            correction = (finer - speed) / (_FINER**2 - 1)
            speed, best, error = finer, finer + correction, abs(correction) / 2 + change
        pulled = linear is not None and best + error < linear
        if pulled or error < (1 + 3 * jumps) * _PRECISION * (abs(best) + 0.02 * front.length):
            break
    speed = speed if front.on_lattice else best
    return Solved(
        0.0 if abs(speed) < 1e-7 * front.length else speed, error, front.window, front.steady_wake()
    )
