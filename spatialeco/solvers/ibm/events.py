"""Continuous time: planning the loops over events.

A plan chooses between the roster and the tree, and sets the bounds on rates and the span of time
for which they hold. A new one is made after a set number of picks, when a rate outgrows its bound,
or when the span ends. None of these depends on where the run is stopped, and waiting times have no
memory, so plans leave no trace in the distribution.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.numerics import Array
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.ibm import effects, roster, tree
from spatialeco.solvers.ibm.channels import NONE, effects_table, list_channels
from spatialeco.solvers.ibm.kernel import RateKernel
from spatialeco.solvers.ibm.lattice import ROUND_OFF, Lattice
from spatialeco.solvers.ibm.menu import MenuPlanner
from spatialeco.spec.kinds.ibm import IbmSpec

WORST_YIELD = 0.08  # events per pick of the roster, below which the tree is quicker
_PLAN_COST = 5_000  # Python's part of making a plan, in picks
_ROUND = 40  # the most picks under one plan, in units of its cost
_HEADROOM = 1.2  # of a bound over the highest rate so far


@dataclass
class _Plan:
    began: float = 0.0
    ends: float = math.inf
    span: float = 0.5
    pick_rate: float = 0.0


class EventLattice(Lattice):
    def __init__(self, spec: IbmSpec) -> None:
        super().__init__(spec)
        self._channels = list_channels(spec)
        self._kernel = RateKernel(self, self._channels)
        self._varies = np.array([channel.constant is None for channel in self._channels], bool)
        self._immigration = any(channel.event is None for channel in self._channels)
        self._width = len(self.model.groups) + len(self.model.species)
        self._plan_cost = _PLAN_COST + self.patches
        self._plan = _Plan()
        self._progress = np.zeros(1, effects.PROGRESS)
        self._now = self._progress[0]
        self._planner = MenuPlanner(self, self._channels)
        self._roster: roster.Roster | None = None
        self._tree = np.zeros(0)

    def memory(self) -> int:
        """For the patches. The roster adds about 6 bytes for each individual."""
        row = self._width * self.dtype.itemsize + 8 * self._kernel.place_count
        return self.patches * (row + 4 * self._planner.edible + 32)

    @property
    def stride(self) -> float:
        return min(1.0, 1e6 / (self._plan.pick_rate + 1))

    def allocate(self) -> None:
        self._rows = np.zeros((self.patches, self._width), self.dtype)
        self.counts = self._rows.T[: len(self.model.groups)]
        self._menu = self._planner.menu(np.zeros(len(self._channels)))
        self._patches = effects.Patches(
            counts=self._rows,
            width=self._width,
            totals=self.totals,
            last_loss=self.last_loss,
            crowded=np.full(2, NONE),
            constants=self._kernel.constants(0.0, 0.0),
            places=self._kernel.places(),
            place_count=self._kernel.place_count,
            effects=effects_table(self, self._channels),
            channel_count=len(self._channels),
            capacities=np.concatenate(self.capacities),
            patch_limit=self.spec.patch_limit,
            total_limit=self.model.limits.total,
        )

    def _refresh(self) -> None:
        """Work out all that follows from the counts and from whether the spin-up is over."""
        for column, species in enumerate(self.model.species, len(self.model.groups)):
            self._rows[:, column] = self.count(species)
        self._patches.effects[...] = effects_table(self, self._channels)
        self._patches.constants[...] = self._kernel.constants(self._plan.began, self._plan.ends)

    def take_up(self, time: float) -> None:
        self._refresh()
        self._roster, self._now["next"] = None, math.inf
        self._plan.ends = time  # `advance` makes the plan, so that a failure keeps its frames

    def advance(self, time: float, until: float) -> None:
        plan, now = self._plan, self._now
        while min(now["next"], plan.ends) <= until:
            if now["next"] > plan.ends:
                self._make_plan(plan.ends)
            elif (outcome := self._run(min(until, plan.ends))) != effects.REACHED:
                self._check(outcome, float(now["time"]))
                self._make_plan(float(now["time"]))

    def _run(self, until: float) -> int:
        patches, moves, address = self._patches, self.moves, self._kernel.address
        state = self._progress, self.rng, until
        if self._roster is None:
            ceiling, choose = address("ceiling"), address("choose")
            return tree.run_tree(patches, moves, ceiling, choose, self._tree, *state)
        each, lift = (address("each"), address("lift")) if self._varies.any() else (0, 0)
        return roster.run_roster(patches, moves, each, lift, self._roster, self._menu, *state)

    # ---- Plans ----

    def _rates(self, earliest: float, latest: float) -> Array:
        """For each patch, a rate that its total does not exceed between these times."""
        if self._kernel.timed:
            self._patches.constants[...] = self._kernel.constants(earliest, latest)
        rates = np.empty(self.patches)
        tree.patch_rates(self._patches, self._kernel.address("ceiling"), rates)
        return rates

    def _span_rates(self, time: float, present: float) -> Array:
        """Choose the span so that the picks that it wastes cost about as much as a plan."""
        plan = self._plan
        plan.span = min(2 * plan.span, 1e3 * (abs(time) + 1))
        while time + plan.span > time:
            rates = self._rates(time, time + plan.span)
            if (_sum(rates) - 1.2 * present) * plan.span <= self._plan_cost:
                return rates
            plan.span /= 2
        raise RunFailure(
            f"a rate that depends on t is about to become infinite or undefined {self.when(time)}"
        )

    def _make_plan(self, time: float) -> None:
        plan, now, rates = self._plan, self._now, self._rates(time, time)
        if not math.isfinite(total := _sum(rates)):
            raise self._bad_rate(time, int(np.nan_to_num(rates, nan=np.inf).argmax()))
        plan.began, plan.ends, now["time"] = time, math.inf, time
        if self._kernel.timed:
            rates = self._span_rates(time, total)
            plan.ends, total = time + plan.span, _sum(rates)
        listed = int(self.totals.sum()) + self.patches * self._immigration + roster.SPARE_SLOTS
        now["picks_left"] = _ROUND * self._plan_cost + 2 * listed
        if total and 1 < self.patches < 2 ** (32 - self._menu.shift):
            self._menu = self._planner.menu(self._bounds())
            if total > WORST_YIELD * self._menu.rate * listed:
                self._use_roster(time)
                return
        self._roster, self._tree, plan.pick_rate = None, tree.plant_tree(rates), total
        with self.generator() as rng:
            now["next"] = time + rng.standard_exponential() / total if total else math.inf

    def _bounds(self) -> Array:
        """For each channel, a rate that no actor has exceeded so far."""
        bounds = np.array([channel.constant or 0.0 for channel in self._channels])
        if self._varies.any():
            roster.highest_rates(self._patches, self._kernel.address("lift"), bounds)
        return np.where(self._varies, _HEADROOM * bounds, bounds)

    def _use_roster(self, time: float) -> None:
        now, self._tree = self._now, np.zeros(0)
        if self._roster is None:
            self._roster = roster.call_roll(self.counts, self._menu, self._immigration)
            now["listed"] = len(self._roster.entries)
        self._roster = roster.with_room(self._roster, self._menu, int(now["listed"]))
        now["position"], now["next"] = roster.BATCH, time  # the loop will draw the first batch
        self._plan.pick_rate = self._menu.rate * int(now["listed"])

    # ---- Failures ----

    def _check(self, outcome: int, time: float) -> None:
        if outcome == effects.TOO_MANY:
            raise self.too_many(time)
        if outcome == effects.TOO_CROWDED:
            patch, column = self._patches.crowded.tolist()
            species = list(self.model.species)[column - len(self.model.groups)]
            raise self.too_crowded(time, species, patch)
        if outcome == effects.BAD_RATE:
            raise self._bad_rate(time, int(self._now["patch"]))
        elapsed = time - self._plan.began
        if outcome == effects.SPENT and elapsed < _ROUND * self._plan_cost * math.ulp(time):
            raise RunFailure(
                f"events are too frequent for the clock to tell apart {self.when(time)}; "
                "lower the largest rates"
            )

    def _bad_rate(self, time: float, patch: int) -> RunFailure:
        for channel in self._channels:
            present = self.counts[channel.group, patch] > 0 or not channel.event
            victims = sum(int(self.counts[group, patch]) for group in channel.victims)
            if present and (not channel.victims or victims > (channel.group in channel.victims)):
                values = self.value(channel.rate, time)
                value = values[patch % len(values)]
                if not -ROUND_OFF <= value < math.inf:
                    used = [key for key in formula.names(channel.rate) if key in self.members]
                    counts = "".join(f", {key} = {self.count(key, patch)}" for key in used)
                    advice = "; to stop at 0, write max(..., 0)" * bool(value < 0)
                    where = self.when(time, patch) + counts
                    return RunFailure(f"{channel.label} came to {value:.3g} {where}{advice}")
        return RunFailure(f"the rates add up to infinity {self.when(time, patch)}")

    # ---- Checkpoints ----

    def snapshot(self) -> dict[str, Any]:
        lists = self._roster._asdict() if self._roster else {"tree": self._tree}
        return super().snapshot() | {
            "plan": np.array(astuple(self._plan)),
            "progress": self._progress.view(np.int64),
            "bounds": self._menu.bounds,
            **lists,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._plan = _Plan(*snapshot["plan"][...].tolist())
        self._progress.view(np.int64)[...] = snapshot["progress"][...]
        self._menu = self._planner.menu(np.array(snapshot["bounds"][...]))
        if "tree" in snapshot:
            self._tree = np.array(snapshot["tree"][...])
        else:
            self._roster = roster.Roster(
                *(np.array(snapshot[k][...]) for k in roster.Roster._fields)
            )
        self._refresh()


def _sum(rates: Array) -> float:
    with np.errstate(over="ignore"):
        return float(rates.sum())
