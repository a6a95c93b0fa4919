"""The master equation of a tiny lattice, written out site by site from the documented rules.

A model here is plain Python: `rates(state, near, overall, x, y)` gives the local and global birth
rates and a dict of changes, where `near` and `overall` map a state to its share.
"""

import itertools
from collections import Counter, defaultdict

import numpy as np
from scipy.linalg import expm

STEPS = [(1, 0), (-1, 0), (0, 1), (0, -1), (1, 1), (1, -1), (-1, 1), (-1, -1)]


class Geometry:
    def __init__(self, size, edges, neighbours, holes=(), hole_edge="reflecting"):
        self.size, self.edges = (*size, 1)[:2], edges
        self.holes, self.hole_edge = set(holes), hole_edge
        everywhere = [(x, y) for y in range(self.size[1]) for x in range(self.size[0])]
        self.sites = [site for site in everywhere if site not in self.holes]
        self.landing = len(everywhere if hole_edge == "absorbing" else self.sites)
        self.around = []  # for each site: indices of its neighbours, None where offspring are lost
        for site in self.sites:
            found = [self._beside(site, step) for step in STEPS[:neighbours]]
            self.around.append([other for other in found if other != "reflecting"])

    def _beside(self, site, step):
        place, crossed = [a + b for a, b in zip(site, step, strict=True)], set()
        for axis in (0, 1):
            if not 0 <= place[axis] < self.size[axis]:
                crossed.add(self.edges[axis])
                place[axis] %= self.size[axis]
        if not crossed - {"periodic"} and tuple(place) in self.holes:
            crossed.add(self.hole_edge)
        if "absorbing" in crossed:
            return None
        return "reflecting" if "reflecting" in crossed else self.sites.index(tuple(place))

    def flows(self, rates, lattice):
        """For each site: its changes, and the rate at which offspring of each state land on it."""
        overall = defaultdict(float, {k: n / self.landing for k, n in Counter(lattice).items()})
        changes, landing = [], [defaultdict(float) for _ in lattice]
        for i, (state, around) in enumerate(zip(lattice, self.around, strict=True)):
            near = defaultdict(float)
            for other in around:
                near[None if other is None else lattice[other]] += 1 / len(around)
            local, far, own = rates(state, near, overall, *self.sites[i])
            changes.append(own)
            for other in (other for other in around if other is not None):
                landing[other][state] += local / len(around)
            for arrivals in landing:
                arrivals[state] += far / self.landing
        return changes, landing


def lattices(geometry, states):
    return list(itertools.product(range(states), repeat=len(geometry.sites)))


def generator(geometry, states, rates, chance, exchange=0):
    index = {lattice: n for n, lattice in enumerate(lattices(geometry, states))}
    matrix = np.zeros((len(index), len(index)))
    for lattice, n in index.items():
        for i, (own, arrivals) in enumerate(zip(*geometry.flows(rates, lattice), strict=True)):
            births = [(k, rate * chance.get((k, lattice[i]), 0)) for k, rate in arrivals.items()]
            for new, rate in [*own.items(), *births]:
                matrix[n, index[(*lattice[:i], new, *lattice[i + 1 :])]] += rate
            for other in geometry.around[i]:
                swapped = list(lattice)
                swapped[i] = 0
                if other is not None:
                    swapped[i], swapped[other] = lattice[other], lattice[i]
                matrix[n, index[tuple(swapped)]] += exchange / len(geometry.around[i])
    return matrix - np.diag(matrix.sum(axis=1))


def generation(geometry, states, rates, chance):
    """The matrix of one synchronous step. Given the old lattice, sites are independent."""
    rows = []
    for lattice in lattices(geometry, states):
        row = np.ones(1)
        for i, (own, arrivals) in enumerate(zip(*geometry.flows(rates, lattice), strict=True)):
            changed, contest = np.zeros(states), np.zeros((states, states))
            changed[list(own)] = list(own.values())
            changed[lattice[i]] = 1 - changed.sum()
            for (new, old), value in chance.items():
                contest[old, new] = arrivals[new] * value
            row = np.kron(row, changed @ expm(contest - np.diag(contest.sum(axis=1))))
        rows.append(row)
    return np.array(rows)
