"""Sudden changes of density at given times: harvests, culls, stocking, yearly births."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.section import Section
from spatialeco.spec.values import ONE_OR_MORE, Formula, Number, Positive

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec

MAX_PULSES = 10**9  # in one run, of one entry


class PulseRules(Section):
    """When a pulse acts, and what it does."""

    every: Positive | None = Field(None, description="The time between pulses.")
    first: Number | None = Field(None, description="The first one's time; by default 'every'.")
    last: Number | None = Field(None, description="None comes after this time.")
    at: Annotated[tuple[Number, ...], ONE_OR_MORE] | None = Field(
        None, min_length=1, description="The times, in place of 'every'."
    )
    set: dict[str, Formula] = Field(
        min_length=1, description="New densities, as formulas of the state just before."
    )

    @model_validator(mode="after")
    def _one_schedule(self) -> Self:
        if self.every is None and self.at is None:
            raise Mistake((), "say when it acts: give 'every' (a period) or 'at' (a list of times)")
        for key in ("every", "first", "last") if self.at else ():
            if getattr(self, key) is not None:
                raise Mistake(key, f"'at' lists all the times, so drop '{key}' or 'at'")
        for index, time in enumerate(self.at or ()):
            if self.at and self.at.index(time) < index:
                raise Mistake(("at", index), f"{time:g} is listed twice")
        if self.last is not None and self.last < self.begins:
            raise Mistake("last", f"this is before the first pulse, at {self.begins:g}")
        return self

    @property
    def begins(self) -> float:
        """The earliest of its times."""
        if self.at:
            return min(self.at)
        assert self.every
        return self.every if self.first is None else self.first


Pulses = Annotated[tuple[PulseRules, ...], ONE_OR_MORE]
PULSES_HELP = "Sudden changes of density, such as harvests."


def check_pulses(
    spec: SimulationSpec,
    pulses: Pulses | None,
    operators: Collection[str],
    check_tree: Callable[[formula.Node, KeyPath], None],
) -> None:
    """Check each pulse's times and formulas. `check_tree` is given each formula, expanded."""
    model = spec.model
    for index, pulse in enumerate(pulses or ()):
        path = ("model", "pulses", index)
        _check_times(spec, pulse, path)
        for label, written in pulse.set.items():
            place = (*path, "set", label)
            targets = [p for p in model.populations if label in (p.name, p.species)]
            if not targets:
                advice = formula.suggestion(label, model.densities)
                raise Mistake(place, f"'{label}' is not a species or type; {advice}")
            for target in targets:
                if label != target.species and target.species in pulse.set:
                    raise Mistake(place, f"set '{target.species}' or its types, not both")
                known = [*model.densities, *target.rules.parameters, *spec.places, "t"]
                model.check_formula(written, place, known, operators)
                check_tree(model.expand(written, target), place)


def _check_times(spec: SimulationSpec, pulse: PulseRules, path: KeyPath) -> None:
    for key in ("every", "first", "at") if spec.discrete else ():
        value = getattr(pulse, key) or ()
        for time in value if isinstance(value, tuple) else [value]:
            if abs(time - round(time)) > 1e-9 or 0 < time < 0.5:
                cause = f"must be a whole number of generations, but is {time:g}"
                raise Mistake((*path, key), cause)
    if spec.time and pulse.every:
        end = spec.time.end if pulse.last is None else min(spec.time.end, pulse.last)
        if end - pulse.begins > MAX_PULSES * pulse.every:
            cause = f"the pulses would number over the limit of {MAX_PULSES:.0e}"
            raise Mistake((*path, "every"), cause)


def pulse_warnings(spec: SimulationSpec, pulses: Pulses | None) -> list[str]:
    """Of pulses that never act, and of regular ones that a spin-up may be expected to have."""
    warnings, spin_up = [], spec.start.spin_up
    for index, pulse in enumerate(pulses or () if spec.time else ()):
        assert spec.time
        label = f"model.pulses.{index}"
        latest = max(pulse.at) if pulse.at else pulse.last
        if pulse.begins > spec.time.end * (1 + 1e-12) or (latest is not None and latest < -spin_up):
            warnings.append(
                f"{label} never acts, as the run lasts from {-spin_up or 0:g} to {spec.time.end:g}"
            )
        elif pulse.every and pulse.first is None and spin_up > pulse.every:
            earliest = -(spin_up // pulse.every) * pulse.every
            warnings.append(
                f"{label} does not act in the spin-up; write first: {earliest:g} if it should, "
                f"or first: {pulse.every:g} if not"
            )
    return warnings
