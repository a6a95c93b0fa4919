"""Continuous time: planning the loops over events.

A plan fixes the scheme, the rate of a ticket and the span over which rates are bounded. A new one
is made after a set number of picks, when the tickets run out, or when the span ends. None of these
depends on where the run is stopped, and waiting times have no memory, so plans leave no trace in
the distribution.
"""

import math
from collections.abc import Mapping
from dataclasses import astuple, dataclass
from typing import Any

import numpy as np

from spatialeco import formula
from spatialeco.solvers.base import Array, RunFailure
from spatialeco.solvers.ibm import loops
from spatialeco.solvers.ibm.channels import effects_table, list_channels
from spatialeco.solvers.ibm.kernel import RateKernel
from spatialeco.solvers.ibm.lattice import ROUND_OFF, Lattice
from spatialeco.spec.kinds.ibm import IbmSpec

TICKETS_PER_PATCH = 4  # more waste fewer picks, but are handed out and taken back more often
_PLAN_COST = 5_000  # Python's part of making a plan, in picks
_ROUND = 40  # the picks of a round, in units of the cost of a plan
_WORST_YIELD = 0.3  # events per pick, below which the tree is quicker
_TREE_ROUNDS = 10  # before tickets are tried again


@dataclass
class _Plan:
    began: float = 0.0
    ends: float = math.inf
    span: float = 0.5
    total_rate: float = 0.0
    tree_rounds: float = 0  # how many are left
    round_began: float = 0.0
    events_before: float = 0  # this round


class EventLattice(Lattice):
    def __init__(self, spec: IbmSpec) -> None:
        super().__init__(spec)
        self._channels = list_channels(spec)
        self._kernel = RateKernel(self, self._channels)
        self._width = len(self.model.groups) + len(self.model.species)
        self._plan_cost = _PLAN_COST + self.patches
        self._plan = _Plan()
        self._progress = np.zeros(1, loops.PROGRESS)
        self._now = self._progress[0]
        self._tickets = self._held = np.zeros(0, np.int32)
        self._tree = np.zeros(0)

    def memory(self) -> int:
        planning = 8 * (TICKETS_PER_PATCH + 1) + 32
        row = self._width * self.dtype.itemsize + 8 * self._kernel.place_count
        return self.patches * (row + planning)

    @property
    def events(self) -> int:
        return int(self._now["events"])

    @property
    def stride(self) -> float:
        return min(1.0, 1e6 / (self._plan.total_rate + 1))

    def details(self) -> dict[str, Any]:
        return {"events": self.events} if self.events else {}

    def allocate(self) -> None:
        self._rows = np.zeros((self.patches, self._width), self.dtype)
        self.counts = self._rows.T[: len(self.model.groups)]
        litters = [c.event.offspring or 0 for c in self._channels if c.event and c.event.disperse]
        self._scratch = np.zeros(int(max(litters, default=0)) + 3, np.int64)
        ceiling, choose = self._kernel.compile()
        self._patches = loops.Patches(
            counts=self._rows,
            width=self._width,
            totals=self.totals,
            last_loss=self.last_loss,
            ceiling=ceiling,
            choose=choose,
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
        self._plan.ends = time  # `advance` makes the plan, so that a failure keeps its frames
        self._now["next"] = math.inf
        self._begin_round(time)

    def advance(self, time: float, until: float) -> None:
        plan, now = self._plan, self._now
        while min(now["next"], plan.ends) <= until:
            if now["next"] > plan.ends:
                self._make_plan(plan.ends)
                continue
            shared = self._scratch, self._progress, self.rng, min(until, plan.ends)
            if len(self._tree):
                outcome = loops.run_tree(self._patches, self.moves, self._tree, *shared)
            else:
                lists = self._tickets, self._held
                outcome = loops.run_tickets(self._patches, self.moves, *lists, *shared)
            if outcome != loops.REACHED:
                self._handle(outcome, float(now["time"]), int(now["patch"]))

    def _handle(self, outcome: int, time: float, patch: int) -> None:
        if outcome == loops.TOO_MANY:
            raise self.too_many(time)
        if outcome == loops.TOO_CROWDED:
            species = list(self.model.species)[self._now["species"] - len(self.model.groups)]
            raise self.too_crowded(time, species, patch)
        if outcome == loops.BAD_RATE:
            raise self._bad_rate(time, patch)
        self._now["picks_left"] -= self._plan_cost
        if self._now["picks_left"] <= 0:
            self._end_round(time)
        self._make_plan(time)

    # ---- Plans ----

    def _begin_round(self, time: float) -> None:
        self._plan.round_began, self._plan.events_before = time, self.events
        self._now["picks_left"] = _ROUND * self._plan_cost

    def _end_round(self, time: float) -> None:
        plan = self._plan
        events = self.events - plan.events_before
        if plan.tree_rounds:
            plan.tree_rounds -= 1
            if time - plan.round_began < 10 * events * math.ulp(time):
                raise RunFailure(
                    f"events are too frequent for the clock to tell apart {self.when(time)}: "
                    f"{plan.total_rate:.3g} per unit of time; lower the largest rates"
                )
        elif events < _WORST_YIELD * _ROUND * self._plan_cost or time == plan.round_began:
            plan.tree_rounds = _TREE_ROUNDS
        self._begin_round(time)

    def _rates(self, earliest: float, latest: float) -> Array:
        """For each patch, a rate that its total does not exceed between these times."""
        if self._kernel.timed:
            self._patches.constants[...] = self._kernel.constants(earliest, latest)
        rates = np.empty(self.patches)
        loops.patch_rates(self._patches, rates)
        return rates

    def _span_rates(self, time: float, present: float) -> Array:
        """Choose the span so that the picks that it wastes cost about as much as a plan."""
        plan = self._plan
        plan.span *= 2
        while time + plan.span > time:
            rates = self._rates(time, time + plan.span)
            if (_sum(rates) - 1.2 * present) * plan.span <= self._plan_cost:
                return rates
            plan.span /= 2
        raise RunFailure(
            f"a rate that depends on t has no finite bound just after it is taken {self.when(time)}"
        )

    def _make_plan(self, time: float) -> None:
        plan, now, rates = self._plan, self._now, self._rates(time, time)
        if not math.isfinite(total := _sum(rates)):
            raise self._bad_rate(time, int(np.nan_to_num(rates, nan=np.inf).argmax()))
        plan.began, plan.ends = time, math.inf
        if self._kernel.timed:
            rates = self._span_rates(time, total)
            plan.ends, total = time + plan.span, _sum(rates)
        self._tickets, self._tree = np.zeros(0, np.int32), np.zeros(0)
        if plan.tree_rounds or self.patches == 1 or total < 1e-200:
            self._tree = np.concatenate([np.zeros(self.patches), rates])
            loops.sum_tree(self._tree)
        else:
            total = self._hand_out_tickets(rates, total)
        plan.total_rate = total
        with self.generator() as rng:
            now["next"] = time + rng.standard_exponential() / total if total else math.inf

    def _hand_out_tickets(self, rates: Array, total: float) -> float:
        """A ticket is worth at least an average individual, so that an event moves few of them."""
        active = int(np.count_nonzero(rates))
        shares = min(TICKETS_PER_PATCH * active, max(int(self.totals.sum()), active))
        unit = 1.001 * total / shares
        self._held = np.ceil(rates / unit).astype(np.int32)
        count = int(self._held.sum())
        self._tickets = np.zeros(2 * count + self._plan_cost // 4, np.int32)
        self._tickets[:count] = np.repeat(np.arange(self.patches, dtype=np.int32), self._held)
        self._now["ticket_rate"], self._now["tickets"] = unit, count
        return unit * count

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
        return super().snapshot() | {
            "plan": np.array(astuple(self._plan)),
            "progress": self._progress.view(np.int64),
            "tickets": self._tickets,
            "tree": self._tree,
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        super().restore(snapshot)
        self._plan = _Plan(*snapshot["plan"][...].tolist())
        self._progress.view(np.int64)[...] = snapshot["progress"][...]
        self._tickets, self._tree = (
            np.array(snapshot["tickets"][...]),
            np.array(snapshot["tree"][...]),
        )
        in_use = self._tickets[: self._now["tickets"]]
        self._held = np.bincount(in_use, minlength=self.patches).astype(np.int32)
        self._refresh()


def _sum(rates: Array) -> float:
    with np.errstate(over="ignore"):
        return float(rates.sum())
