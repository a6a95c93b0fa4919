"""A lattice model's equations for the shares of states, and of pairs of neighbouring states."""

import math

import numpy as np

from spatialeco import formula
from spatialeco.model.terms import EDGES, Coverage
from spatialeco.numerics import Array, Undefined
from spatialeco.solvers.automaton.rates import (
    MAX_NEIGHBOURHOODS,
    Rate,
    compositions,
    neighbour_classes,
    read_rates,
)
from spatialeco.spec.errors import dotted
from spatialeco.spec.kinds.automaton import AutomatonSpec

_RULES = {"death", "birth", "displaces", "transitions", "update", "trait", "neighbours", "overall"}
_ALIKE = "it assumes that all sites are alike"
# The theory is that of an unbounded lattice, on which sides have no bearing.
UNIFORM_LATTICES = Coverage(
    (EDGES - {"habitat", "held side"}) | _RULES,
    later_types=True,
    advice={"habitat": _ALIKE, "reaction in space": _ALIKE},
)
STIRRED_LATTICES = UNIFORM_LATTICES.plus(frozenset({"exchange"}))


def uniform_rates(spec: AutomatonSpec) -> list[Rate]:
    """The rates of a model that has no memory."""
    if spec.model.delayed:
        raise Undefined("it has no delayed displacement; see theory.patch_model")
    return read_rates(spec)


class _AverageRate:
    """A rate's mean over the neighbourhoods of a site, whose neighbours are independent."""

    def __init__(self, spec: AutomatonSpec, rate: Rate, trait: float | None, paired: bool) -> None:
        self.event = rate.event
        self._evaluate = formula.evaluator([rate.tree])
        self._values: dict[str, float | Array | None] = {**spec.model.constants()}
        self._values |= {i.name: trait for i in rate.of_kind("trait")}
        self._overall = [(item.name, list(item.states)) for item in rate.of_kind("overall")]
        self._class_of, counts = neighbour_classes(spec.model, rate)
        free = spec.neighbours - paired
        if math.comb(free + len(counts) - 1, free) * len(counts) > MAX_NEIGHBOURHOODS:
            raise Undefined(f"{dotted(rate.event.path)} tells too many neighbourhoods apart")
        self._numbers = compositions(free, len(counts))
        orders = np.vectorize(math.factorial)(self._numbers).prod(axis=1)
        self._ways = math.factorial(free) / orders
        # By [class of the neighbour that is known, neighbourhood, share]
        shares = (counts[:, None] * paired + self._numbers @ counts) / spec.neighbours
        for index, item in enumerate(rate.of_kind("neighbours")):
            self._values[item.name] = shares[..., index]
        self._shape = shares.shape[:2]
        self._fixed = None if self._overall else self._table(np.zeros(0))

    def _table(self, overall: Array) -> Array:
        values = self._values | {key: overall[states].sum() for key, states in self._overall}
        return np.broadcast_to(self._evaluate(values)[0], self._shape)

    def __call__(self, overall: Array, around: Array) -> Array:
        """By the state of one known neighbour. `around` has the chances of the others' states."""
        table = self._table(overall) if self._fixed is None else self._fixed
        chances = np.bincount(self._class_of, around)
        weights = self._ways * (chances**self._numbers).prod(axis=1)
        # A rate may be undefined where its own site cannot be, or in a neighbourhood that cannot.
        possible = (weights > 0) & (overall[self.event.state] > 0)
        return (table[:, possible] @ weights[possible])[self._class_of]


class Closure:
    """On an unbounded lattice. A rate's neighbour shares are averaged over, not replaced."""

    def __init__(self, spec: AutomatonSpec, trait: float | None, *, paired: bool) -> None:
        self.states, self.neighbours = len(spec.model.states), spec.neighbours
        self._chance, self._exchange = spec.model.settling()[0], spec.model.exchange_rate
        self._rates = [_AverageRate(spec, rate, trait, paired) for rate in uniform_rates(spec)]
        even = np.full(self.states, 1 / self.states)
        typical = [rate for each in self._rates if 0 < (rate := each(even, even)[0]) < math.inf]
        typical = typical or [self._exchange] * bool(self._exchange)
        # A time in which even the slow events have happened
        slow = max(min(typical), 1e-6 * max(typical)) if typical and not spec.discrete else 1.0
        self.time_unit = 1 / float(slow)

    def _independent(self, shares: Array) -> tuple[Array, Array]:
        """The rates by [old, new state] of changes, and of offspring settling."""
        changes, offspring = np.zeros((2, self.states, self.states))
        for average in self._rates:
            event, rate = average.event, average(shares, shares)[0]
            if event.action == "change":
                changes[event.state, event.becomes] += rate
            else:
                offspring[:, event.state] += rate * shares[event.state] * self._chance[event.state]
        return changes, offspring

    def mean_field(self, shares: Array) -> Array:
        """d shares/dt, with every offspring global. Exchange changes no share."""
        shares = np.maximum(shares, 0)
        flow = shares[:, None] * np.add(*self._independent(shares))
        return flow.sum(axis=0) - flow.sum(axis=1)

    def next_generation(self, shares: Array) -> Array:
        """Changes first; then offspring arrive as a Poisson process of length 1."""
        from scipy.linalg import expm

        changes, offspring = self._independent(shares)
        if changes.sum(axis=1).max() > 1 + 1e-9 or changes.min() < -1e-9:
            raise Undefined("the probabilities of death and transitions leave the range 0 to 1")
        changed = shares + shares @ changes - shares * changes.sum(axis=1)
        new = np.maximum(changed @ expm(offspring - np.diag(offspring.sum(axis=1))), 0)
        new[(changed == 0) & ~offspring.any(axis=0)] = 0  # round-off must not bring anyone back
        return new / new.sum()

    def pair(self, pairs: Array) -> Array:
        """d pairs/dt, where pairs[a, b] is the share of ordered neighbour pairs in states a, b.

        Given a site's state, those of its neighbours are taken to be independent.
        """
        pairs = np.maximum(pairs.reshape(self.states, self.states), 0)
        shares, z = pairs.sum(axis=1), self.neighbours
        around = pairs / np.where(shares > 0, shares, 1)[:, None]
        # From what happens to the first site of a pair. It swaps with each of its z - 1 other
        # neighbours at the rate 2 exchange/z, since either of the two may pick the other.
        change = 2 * self._exchange * (z - 1) / z * (around.T @ pairs - pairs)
        for average in self._rates:
            event, k = average.event, average.event.state
            rate = average(shares, around[k])
            rate = np.where(pairs[k] > 0, rate, 0)
            if event.action == "change":
                change[k] -= pairs[k] * rate
                change[event.becomes] += pairs[k] * rate
                continue
            if event.action == "global":
                flow = pairs * (pairs[k] @ rate)
            else:
                flow = pairs * (rate * around[:, k] * (z - 1) / z)[:, None]
                flow[:, k] += pairs[:, k] * rate / z
            flow *= self._chance[k][:, None]
            change -= flow
            change[k] += flow.sum(axis=0)
        return (change + change.T).ravel()
