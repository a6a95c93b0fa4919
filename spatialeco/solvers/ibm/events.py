"""Continuous time: planning the loops over events.

A plan chooses between rejection sampling and the tree of sums, and sets the bounds on rates and the
span of time for which they hold. A new one is made after a set number of trials, when a rate
outgrows its bound, or when the span ends, as it does where a map changes. None of these depends on
where the run is stopped, and waiting times have no memory, so plans leave no trace in the
distribution.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.numerics import Array
from spatialeco.solvers.base import RunFailure
from spatialeco.solvers.ibm import effects, rejection, sum_tree
from spatialeco.solvers.ibm.channels import NONE, effect_tables, list_channels
from spatialeco.solvers.ibm.event_table import EventTableBuilder
from spatialeco.solvers.ibm.individuals import ROUND_OFF, Individuals
from spatialeco.solvers.ibm.neighbourhoods import Neighbourhoods
from spatialeco.solvers.ibm.rates import RateFunctions
from spatialeco.spec.kinds.ibm import IbmSpec

WORST_YIELD = 0.08  # events per trial of rejection sampling, below which the tree is quicker
_PLAN_COST = 5_000  # Python's part of making a plan, in trials
_ROUND = 40  # the most trials under one plan, in units of its cost
_HEADROOM = 1.2  # of a bound over the highest rate so far


@dataclass
class _Plan:
    began: float = 0.0
    ends: float = math.inf
    span: float = 0.5
    trial_rate: float = 0.0


class ContinuousTime(Individuals):
    """Individuals whose events come one at a time, after exponential waits."""

    def __init__(self, model: Model[IbmSpec]) -> None:
        super().__init__(model)
        self._channels = list_channels(self)
        self._functions = RateFunctions(self, self._channels)
        self._varies = np.array([channel.constant is None for channel in self._channels], bool)
        self._immigration = any(channel.event is None for channel in self._channels)
        self._width = len(self.community.groups) + len(self.community.species)
        self._plan_cost = _PLAN_COST + self.patches
        self._plan = _Plan()
        self._progress = np.zeros(1, effects.PROGRESS)
        self._now = self._progress[0]
        self._tables = EventTableBuilder(self, self._channels)
        self._list: rejection.IndividualList | None = None
        self._tree = np.zeros(0)
        self._near: Neighbourhoods | None = None

    def memory(self) -> int:
        """For the patches. The list of individuals adds about 6 bytes for each individual."""
        row = self._width * self.dtype.itemsize + 8 * self._functions.place_count
        row += 48 * len(self._functions.convolutions.names)
        return self.patches * (row + 4 * self._tables.edible + 32)

    def stride(self) -> float:
        """Time for at most about a million trials."""
        return min(1.0, 1e6 / (self._plan.trial_rate + 1))

    def allocate(self) -> None:
        """A patch's counts lie together, since an event reads them all."""
        self._rows = np.zeros((self.patches, self._width), self.dtype)
        self.counts = self._rows.T[: len(self.community.groups)]
        self._table = self._tables.table(np.zeros(len(self._channels)))
        table, victims = effect_tables(self, self._channels)
        self._patches = effects.Patches(
            counts=self._rows,
            width=self._width,
            totals=self.totals,
            last_loss=self.last_loss,
            crowded=np.full(2, NONE),
            constants=self._functions.constants(0.0, 0.0),
            places=self._functions.place_values(),
            place_count=self._functions.place_count,
            effects=table,
            victims=victims,
            channel_count=len(self._channels),
            capacities=np.concatenate(self.capacities),
            patch_limit=self.spec.patch_limit,
            total_limit=self.community.limits.total,
        )
        if self._functions.convolutions:
            self._near = Neighbourhoods(self, self._functions, self._immigration)

    def _refresh(self) -> None:
        """Work out all that follows from the counts and from whether the spin-up is over."""
        for column, species in enumerate(self.community.species, len(self.community.groups)):
            self._rows[:, column] = self.count(species)
        self._patches.effects[...] = effect_tables(self, self._channels)[0]
        self._patches.constants[...] = self._functions.constants(self._plan.began, self._plan.ends)

    def _follow_maps(self, time: float) -> None:
        if self.take_up_environment(time):
            self._patches.places[...] = self._functions.place_values()
            self._patches.capacities[...] = np.concatenate(self.capacities)

    def take_up(self, time: float) -> None:
        """Drop the plan, and any events that were drawn ahead."""
        self._refresh()
        self._list, self._now["next"] = None, math.inf
        self._plan.ends = time  # `advance` makes the plan, so that a failure keeps its frames

    def advance(self, time: float, until: float) -> None:
        """Run the planned loop up to `until`, with a new plan whenever one is due."""
        plan, now = self._plan, self._now
        while min(now["next"], plan.ends) <= until:
            if now["next"] > plan.ends:
                self._make_plan(plan.ends)
            elif (outcome := self._run(min(until, plan.ends))) != effects.REACHED:
                self._check(outcome, float(now["time"]))
                self._make_plan(float(now["time"]))

    def _run(self, until: float) -> int:
        patches, moves, address = self._patches, self.moves, self._functions.address
        state = self._progress, self.rng, until
        if self._list is None:
            total_rate, choose = address("total_rate"), address("choose")
            near = self._near.sums if self._near else None
            return sum_tree.run_tree(patches, moves, near, total_rate, choose, self._tree, *state)
        varies = self._varies.any()
        rate, bounds = (address("actor_rate"), address("raise_bounds")) if varies else (0, 0)
        return rejection.run_trials(patches, moves, rate, bounds, self._list, self._table, *state)

    # ---- Plans ----

    def _rates(self, earliest: float, latest: float) -> Array:
        """For each patch, a rate that its total does not exceed between these times."""
        if self._functions.timed:
            self._patches.constants[...] = self._functions.constants(earliest, latest)
        rates = np.empty(self.patches)
        sum_tree.patch_rates(self._patches, self._functions.address("total_rate"), rates)
        return rates

    def _span_rates(self, time: float, present: float) -> Array:
        """Choose the span so that the trials that it wastes cost about as much as a plan."""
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
        self._follow_maps(time)
        if self._near:
            self._near.rebuild(self._patches, time)
        plan, now, rates = self._plan, self._now, self._rates(time, time)
        if not math.isfinite(total := _sum(rates)):
            raise self._bad_rate(time, int(np.nan_to_num(rates, nan=np.inf).argmax()))
        plan.began, plan.ends, now["time"] = time, math.inf, time
        if self._functions.timed:
            rates = self._span_rates(time, total)
            plan.ends, total = time + plan.span, _sum(rates)
        plan.ends = min(plan.ends, self.conditions.until)
        listed = int(self.totals.sum()) + self.patches * self._immigration + rejection.SPARE_SLOTS
        now["trials_left"] = _ROUND * self._plan_cost + 2 * listed
        if total and not self._near and 1 < self.patches < 2 ** (32 - self._table.shift):
            self._table = self._tables.table(self._bounds())
            if total > WORST_YIELD * self._table.rate * listed:
                self._use_list(time)
                return
        self._list, self._tree, plan.trial_rate = None, sum_tree.build_tree(rates), total
        with self.generator() as rng:
            now["next"] = time + rng.standard_exponential() / total if total else math.inf

    def _bounds(self) -> Array:
        """For each channel, a rate that no actor has exceeded so far."""
        bounds = np.array([channel.constant or 0.0 for channel in self._channels])
        if self._varies.any():
            rejection.highest_rates(self._patches, self._functions.address("raise_bounds"), bounds)
        return np.where(self._varies, _HEADROOM * bounds, bounds)

    def _use_list(self, time: float) -> None:
        now, self._tree = self._now, np.zeros(0)
        if self._list is None:
            self._list = rejection.list_individuals(self.counts, self._table, self._immigration)
            now["listed"] = len(self._list.entries)
        self._list = rejection.with_room(self._list, self._table, int(now["listed"]))
        now["position"], now["next"] = rejection.BATCH, time  # the loop draws the first batch
        self._plan.trial_rate = self._table.rate * int(now["listed"])

    # ---- Failures ----

    def _check(self, outcome: int, time: float) -> None:
        if outcome == effects.TOO_MANY:
            raise self.too_many(time)
        if outcome == effects.TOO_CROWDED:
            patch, column = self._patches.crowded.tolist()
            species = list(self.community.species)[column - len(self.community.groups)]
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

    def snapshot(self) -> dict[str, Array]:
        """With the plan, and the list of individuals or the tree."""
        listing = zip(rejection.LIST_KEYS, self._list or (), strict=False)
        return super().snapshot() | {
            "plan": np.array(astuple(self._plan)),
            "progress": self._progress.view(np.int64),
            "bounds": self._table.bounds,
            **(dict(listing) or {"tree": self._tree}),
            **(self._near.snapshot() if self._near else {}),
        }

    def restore(self, snapshot: Mapping[str, Array]) -> None:
        """With the plan, so that the run goes on as if unbroken."""
        super().restore(snapshot)
        self._plan = _Plan(*snapshot["plan"][...].tolist())
        self._follow_maps(self._plan.began)
        self._progress.view(np.int64)[...] = snapshot["progress"][...]
        self._table = self._tables.table(np.array(snapshot["bounds"][...]))
        if self._near:
            self._near.restore(snapshot["sums"], snapshot["ceilings"])
        if "tree" in snapshot:
            self._tree = np.array(snapshot["tree"][...])
        else:
            arrays = (np.array(snapshot[key][...]) for key in rejection.LIST_KEYS)
            self._list = rejection.IndividualList(*arrays)
        self._refresh()


def _sum(rates: Array) -> float:
    with np.errstate(over="ignore"):
        return float(rates.sum())
