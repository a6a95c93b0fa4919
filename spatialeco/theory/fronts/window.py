"""A front on a stretch of an endless line, which is lengthened and divided as the front needs."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.numerics import Flags, Floats, Undefined
from spatialeco.spec import Spec
from spatialeco.theory.fronts.ends import Ends

_JUMPS = {"<", "<=", ">", ">=", "sign", "floor", "ceil", "round", "mod"}
_GONE = 1e-9  # of its typical density: a species below this everywhere has died out


class Solved(NamedTuple):
    """A front of the full equations, with nobody beyond the end of its window."""

    speed: float
    error: float  # of the speed, from the cells and from what has not settled
    window: "Window"
    wake: Floats | None  # the densities far behind it, unless they do not settle


def has_jump(model: Model[Spec]) -> bool:
    """Whether the equations may jump as a density passes some value."""
    trees = [tree for each in model.residents for tree in each.trees]
    fixed = formula.depending_only_on(trees, lambda n: n.name in (*model.constants, "distance"))
    return any(node.op in _JUMPS and node not in fixed for node in formula.walk(*trees))


@dataclass(frozen=True)
class Window:
    """Densities (species, cell). Beyond the left end they stay as they are there.

    step: as `Equilibria.first_step`.
    """

    densities: Floats
    spacing: float
    ends: Ends
    step: Floats

    @classmethod
    def guessed(
        cls, ends: Ends, step: Floats, spacing: float, cells: tuple[int, int], decay: float
    ) -> Self:
        """A smooth step, with `cells` behind and ahead of it, and a leading edge if it decays."""
        z = np.arange(-cells[0], cells[1]) + 0.5
        if decay:
            # A pulled front in a window of length L falls as sin(pi z/L) exp(-decay z).
            edge, length = 1 + decay * spacing * z.clip(0), 1 + decay * spacing * cells[1]
            fall = np.exp((decay * spacing * z).clip(-700, 700))
            share = edge * np.sinc(edge / length) / np.sinc(1 / length) / (edge + fall)
        else:
            share = (1 - np.sin(np.pi / 2 * (z / 12).clip(-1, 1))) / 2
        densities = ends.ahead[:, None] + (ends.behind - ends.ahead)[:, None] * share
        return cls(densities, spacing, ends, step)

    @property
    def cells(self) -> int:
        """How many there are."""
        return self.densities.shape[1]

    @property
    def excess(self) -> Floats:
        """The densities less those ahead."""
        return self.densities - self.ends.ahead[:, None]

    @property
    def heights(self) -> Floats:
        """How far each species strays from its density ahead."""
        return abs(self.excess).max(axis=1)

    @property
    def changing(self) -> Flags:
        """The species that take part in the front."""
        return self.heights > 1e-6 * self.ends.sizes

    def foremost(self) -> tuple[int, float]:
        """The species that leads, and where it rises from the state ahead, in cells."""
        ends, heights = self.ends, self.heights
        leaders = ends.newcomers if ends.newcomers.any() else np.arange(len(heights)) == ends.lead
        if not (leaders := leaders & (heights > _GONE * ends.sizes)).any():
            raise Undefined("no front was found: the invader dies out behind it")
        leaders &= heights / ends.sizes > 1e-3 * (heights / ends.sizes)[leaders].max()
        places = {}
        for row in np.flatnonzero(leaders).tolist():
            rise, level = np.append(abs(self.excess[row]), 0), min(heights[row], self.step[row]) / 8
            last = np.flatnonzero(rise >= level)[-1]
            places[row] = float(last + (rise[last] - level) / (rise[last] - rise[last + 1]))
        return max(places.items(), key=lambda item: item[1])

    def steepest(self) -> float:
        """The largest change from one cell to the next, as a share of a species' height."""
        rows = self.changing
        changes = abs(np.diff(self.densities[rows])).max(axis=1) / self.heights[rows]
        return float(changes.max(initial=0))

    def unevenness(self, cells: slice, about: Floats) -> float:
        """How far some cells stray from a state, as a share of a species' height."""
        rows = self.changing
        strays = abs(self.densities[:, cells] - about[:, None]).max(axis=1, initial=0)
        return float((strays[rows] / self.heights[rows]).max(initial=0))

    def padded(self, left: int, right: int) -> Floats:
        """The densities with more cells at each end, or fewer where a number is negative."""
        kept = self.densities[:, max(-left, 0) : self.cells + min(right, 0)]
        before, after = kept[:, :1], self.ends.ahead[:, None]
        return np.hstack([before.repeat(max(left, 0), 1), kept, after.repeat(max(right, 0), 1)])

    def lengthened(self, left: int, right: int) -> Self:
        """The window of `padded`."""
        return replace(self, densities=self.padded(left, right))

    def divided(self, factor: float) -> Self:
        """The same stretch in `factor` times as many cells."""
        places = (np.arange(round(self.cells * factor)) + 1) / factor - 1
        rows = [np.interp(places, np.arange(-1, self.cells + 1), u) for u in self.padded(1, 1)]
        return replace(self, densities=np.array(rows), spacing=self.spacing / factor)
