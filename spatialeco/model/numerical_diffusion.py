"""How much the scheme for currents smooths a state, beside the population's own diffusion.

Summed over faces, a diffusion D lowers the integral of u^2/2 at the rate D (du/dx)^2. The
scheme's *numerical diffusion* is the D that would lower it as fast as its departure from centred
differences does. It is near 0 where the cells resolve the state, and near speed*width/2 where they
do not.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.field_values import FieldValues
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array

_RIVALS = 0.5  # of the population's own diffusion
_NOTICEABLE = 0.03  # of the state's gradients, lost over the time in which errors add up
_FLAT = 0.02  # a range of densities below this share of the largest has no shape worth a warning
_SETTLING = 0.02  # of a run: a rough start says nothing of the states that follow


def is_about_currents(warning: str) -> bool:
    """Whether a warning is one of this module's."""
    return "numerical diffusion" in warning or "the frame's speed on this grid" in warning


class _Smoothing(NamedTuple):
    """Means over the faces along one axis, weighted by the squared gradient."""

    numerical: float
    own: float
    speed: float
    rate: float  # at which numerical diffusion flattens the gradients
    reaction: float  # the rate at which reactions forget a change


class UpwindError(NamedTuple):
    """Of a growth rate when rare that was found by upwind differences."""

    excess: float  # over that by centred differences, to first order in the cell's width
    steepness: float  # the typical relative change of its eigenvectors from cell to cell


class NumericalDiffusion:
    """Warnings from the currents and densities that really occur. Keys name what is at fault."""

    def __init__(self, discretisation: Discretisation) -> None:
        self._scheme, self._grid = discretisation, discretisation.grid

    def warnings(self, fields: Mapping[str, Array], t: float) -> dict[str, str]:
        """For a state of a run. It is empty, at no cost, for a model without such currents."""
        spec = self._scheme.spec
        elapsed = t + float(spec.start.spin_up)
        settled = spec.time and elapsed >= _SETTLING * (spec.time.end + spec.start.spin_up)
        values = FieldValues(self._scheme, fields, t)
        found = self._smoothed(values, elapsed, f"by t = {t:.6g}, ") if settled else {}
        return self._frame(values) | found

    def at_rest(self, fields: Mapping[str, Array]) -> dict[str, str]:
        """For a steady state, in which first types are alone."""
        values = FieldValues(self._scheme, fields, 0.0, alone=True)
        return self._frame(values) | self._smoothed(values, np.inf, "")

    def when_rare(self, fields: Mapping[str, Array], label: str, mode: Array) -> dict[str, str]:
        """For the `mode` in which a rare population grows, which theory finds by upwinding."""
        values = FieldValues(self._scheme, fields, 0.0, alone=True)
        found = {key: text for key, text in self._frame(values).items() if key == f"frame {label}"}
        for (population, axis), face in self._scheme.limited.items():
            if population != label:
                continue
            rise = self._rises(mode / (abs(mode).max() or 1), axis)
            speed, mixing = (self._inner(each, axis) for each in values(face.speed, face.mixing))
            width, sloping = self._grid.spacing[axis], abs(rise) > 1e-9
            added = np.where(sloping, abs(speed) / 2 - mixing, 0) * width
            if added.max() > 0:
                worst = np.unravel_index(added.argmax(), added.shape)
                found[f"current {label}"] = (
                    f"the current of '{label}' outruns its diffusion on this grid, so theory takes "
                    "upwind differences for it while it is rare. They add a numerical diffusion of "
                    f"up to {added.max():.3g} to its own {mixing[worst] * width:.3g}; "
                    + self._remedy(abs(speed[worst]), mixing[worst] * width, axis)
                )
        return found

    def upwind_error(
        self, fields: Mapping[str, Array], vectors: Mapping[str, Sequence[Array]]
    ) -> UpwindError:
        """By perturbation theory: an added diffusion D raises the rate by -sum(D mode' value').

        vectors: for each stage of a life cycle, the right eigenvector, the left one, and their
            product scaled to add up to 1 over all stages.
        """
        values, excess, squares = FieldValues(self._scheme, fields, 0.0, alone=True), 0.0, 0.0
        for (label, axis), face in self._scheme.limited.items():
            if label in vectors:
                speed, mixing = (self._inner(v, axis) for v in values(face.speed, face.mixing))
                added = np.maximum(abs(speed) / 2 - mixing, 0) / self._grid.spacing[axis]
                means = [(v + np.roll(v, -1, -1 - axis)) / 2 for v in vectors[label]]
                mode, value = (
                    self._rises(v, axis) / np.where(mean > 0, mean, 1)
                    for v, mean in zip(vectors[label][:2], means, strict=False)
                )
                excess -= (added * means[2] * mode * value).sum()
                squares += (np.sign(added) * means[2] * (mode**2 + value**2)).sum() / 2
        return UpwindError(float(excess), float(np.sqrt(squares)))

    def _frame(self, values: FieldValues) -> dict[str, str]:
        """The frame's differences are centred at any Peclet number."""
        found, scheme = {}, self._scheme
        for label, tree in scheme.diffusion.items() if scheme.frame_speed else ():
            needed = abs(scheme.frame_speed) * self._grid.spacing[0] / 2
            diffusion = self._grid.on_sites(values(tree)[0])
            if needed > np.max(diffusion, initial=0, where=np.isfinite(diffusion)):
                found[f"frame {label}"] = (
                    f"'{label}' diffuses too little for the frame's speed on this grid, so ripples "
                    f"may appear: frame_speed*width/2 is {needed:.3g}; use more cells"
                )
        return found

    def _smoothed(self, values: FieldValues, elapsed: float, when: str) -> dict[str, str]:
        found = {}
        for label, axis in self._scheme.limited:
            with np.errstate(all="ignore"):
                seen = self._smoothing(values, label, axis)
            if seen is None or not seen.numerical > _RIVALS * seen.own:
                continue
            along = self._grid.axes[axis]
            forgetting = 1 / elapsed + seen.reaction
            forgetting += 0 if along.periodic else seen.speed / along.length
            if seen.rate > _NOTICEABLE * forgetting:
                found[f"current {label}"] = (
                    f"on this grid the current spreads '{label}': {when}numerical diffusion along "
                    f"{along.name} is about {seen.numerical:.2g}, beside its own {seen.own:.3g}; "
                    + self._remedy(seen.speed, seen.own, axis)
                )
        return found

    def _remedy(self, speed: float, diffusion: float, axis: int) -> str:
        along = self._grid.axes[axis]
        with np.errstate(all="ignore"):
            enough = np.ceil(np.divide(speed * along.length, 2 * diffusion))
        sure = f" ({enough:.0f} along {along.name} would leave none)" * bool(
            along.count < enough < 100 * along.count
        )
        if (self._scheme.spec.step or 0) * speed > along.spacing / 2:
            return "in one step it crosses over half a cell, so shorten time.step or leave it out"
        return f"use more cells{sure}, and check with `spatialeco converge`"

    def _smoothing(self, values: FieldValues, label: str, axis: int) -> _Smoothing | None:
        (density,), width = values(name(label)), self._grid.spacing[axis]
        living = self._grid.on_sites(density)
        if not np.ptp(living) > _FLAT * (size := abs(living).max()):
            return None
        rise = self._rises(density / size, axis)
        if not (steepness := (rise**2).sum()) > 0:
            return None
        speed, mixing, error, response = (
            self._inner(each, axis)
            for each in values(*self._scheme.limited[label, axis], self._responses[label])
        )
        weights = rise**2 / steepness
        numerical = width * (error / size * rise).sum() / steepness
        bends = ((np.roll(rise, 1, -1 - axis) - rise) ** 2).sum() / steepness / width**2
        return _Smoothing(
            numerical=numerical,
            own=width * (mixing * weights).sum(),
            speed=(abs(speed) * weights).sum(),
            rate=numerical * bends,
            reaction=(abs(response) * weights).sum(),
        )

    @cached_property
    def _responses(self) -> dict[str, Node]:
        """How each reaction responds to its own population, with operators taken as uniform."""
        reactions = Reactions(self._scheme.model, types=True)
        totals = {
            key: formula.number(value)
            for key, value in reactions.constants.items()
            if key not in self._scheme.constants
        }
        return {
            each.name: formula.substitute(formula.differentiate(each.reaction, each.name), totals)
            for each in reactions.equations
        }

    def _inner(self, values: Array, axis: int) -> Array:
        """Values at each cell's high face, with 0 unless that lies within the habitat."""
        inside = self._scheme.in_habitat(self._scheme.open(axis, 1)) != 0
        return np.where(inside & np.isfinite(values), values, 0.0)

    def _rises(self, field: Array, axis: int) -> Array:
        return self._inner(np.roll(field, -1, -1 - axis) - field, axis)
