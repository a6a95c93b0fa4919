"""The non-negative equilibria of the local reactions, found without a guess.

Each set of species that may be present is searched on its own, so absent ones are exactly zero.
Newton's method starts from many states spread over orders of magnitude, and measures its steps
relative to each density, so that units do not matter.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spatialeco import formula
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.waves import EquilibriaOptions
from spatialeco.theory.findings import Findings, Undefined
from spatialeco.theory.kinetics import Floats, Kinetics

MAX_SPECIES = 10  # every subset of them is searched
MAX_EQUILIBRIA = 2_000
_STARTS = 192  # for each species present, in each round
_ROUNDS = 8
_ITERATIONS = 80
_CONTINUUM = 12  # this many singular roots with the same species present are not isolated


class Equilibrium(Findings):
    state: dict[str, float]
    eigenvalues: list[tuple[float, float]] | None  # by falling real part
    stable: bool | None
    type: str | None  # such as "saddle" or "unstable focus"
    isolated: bool  # false for one point that stands for a line or surface of equilibria
    searched: tuple[float, float]  # the range of positive densities

    @property
    def densities(self) -> Floats:
        return np.array(list(self.state.values()))


def equilibria(spec: PdeSpec, options: EquilibriaOptions) -> list[Equilibrium]:
    kinetics = Kinetics(spec)
    found = find_equilibria(kinetics, options.range)
    if not found:
        low, high = options.range or search_range(kinetics)
        raise Undefined(f"none was found with densities of 0 or from {low:g} to {high:g}")
    return found


def search_range(kinetics: Kinetics) -> tuple[float, float]:
    """From 1e-12 to 1e12, or wider if the model holds very large or small numbers."""
    numbers = [
        kinetics.constants.get(node.name, node.value) for node in formula.walk(*kinetics.reactions)
    ]
    extreme = max((abs(np.log10(abs(value))) for value in numbers if value), default=0)
    decades = int(np.clip(np.ceil(2 * extreme + 4), 12, 60))
    return float(f"1e-{decades}"), float(f"1e{decades}")


def find_equilibria(
    kinetics: Kinetics, searched: tuple[float, float] | None = None
) -> list[Equilibrium]:
    """Those whose densities are each 0 or within `searched`, sorted by state. May be empty."""
    if len(kinetics) > MAX_SPECIES:
        raise Undefined(f"the search for equilibria is limited to {MAX_SPECIES} species")
    searched = searched or search_range(kinetics)
    roots: list[tuple[Floats, bool]] = []
    for present in itertools.product((False, True), repeat=len(kinetics)):
        roots += _Face(kinetics, np.array(present), searched).roots()
        if len(roots) > MAX_EQUILIBRIA:
            raise Undefined(f"there are over {MAX_EQUILIBRIA:,} equilibria; narrow the 'range'")
    roots.sort(key=lambda root: [float(f"{value:.8g}") for value in root[0]])
    return [describe(kinetics, state, searched, isolated) for state, isolated in roots]


def describe(
    kinetics: Kinetics, state: Floats, searched: tuple[float, float], isolated: bool = True
) -> Equilibrium:
    """An equilibrium with its linear stability."""
    jacobian = kinetics.jacobian(state)
    pairs, stable, kind, undefined = None, None, None, {}
    if np.isfinite(jacobian).all():
        values = sorted(np.linalg.eigvals(jacobian), key=lambda z: (-z.real, -z.imag))
        pairs = [(float(z.real) + 0.0, float(z.imag) + 0.0) for z in values]
        signs = _growth_signs(kinetics, state, np.array(values))
        kind = _type(signs, spirals=pairs[0][1] != 0)
        if signs.max() == 0:
            undefined["stable"] = "an eigenvalue has real part 0, so linearisation cannot tell"
        else:
            stable = bool(signs.max() < 0)
    else:
        why = "the reactions have no derivative at this state"
        undefined = dict.fromkeys(("eigenvalues", "stable", "type"), why)
    return Equilibrium(
        state=kinetics.named(state),
        eigenvalues=pairs,
        stable=stable,
        type=kind,
        isolated=isolated,
        searched=searched,
        undefined=undefined,
        warnings=() if isolated else ("this is one point of a continuum of equilibria",),
    )


def _growth_signs(kinetics: Kinetics, state: Floats, values: NDArray[np.complex128]) -> Floats:
    """The sign of each real part; 0 where it is within the error that the state leaves in it."""
    error = np.full(len(values), 1e-14 * abs(values).max())
    for nudge in np.eye(len(state)) * 1e-11:
        nudged = kinetics.jacobian(state * (1 + nudge))
        if np.isfinite(nudged).all():
            error += abs(np.sort(np.linalg.eigvals(nudged).real)[::-1] - values.real)
    if _singular(kinetics, state, state != 0):  # such a root is known to few digits
        error[abs(values).argmin()] = np.inf
    return np.where(abs(values.real) > error, np.sign(values.real), 0.0)


def _type(signs: Floats, spirals: bool) -> str:
    if not signs.all():
        return "non-hyperbolic"
    if signs.max() != signs.min():
        return "saddle focus" if spirals else "saddle"
    return f"{'stable' if signs[0] < 0 else 'unstable'} {'focus' if spirals else 'node'}"


def _singular(kinetics: Kinetics, state: Floats, present: NDArray[np.bool_]) -> bool:
    """Whether the Jacobian of those present is singular at, or very near, `state`."""
    if not present.any():
        return False
    nudges = 1e-6 * np.vstack([np.eye(len(state)), -np.eye(len(state))])
    matrices = kinetics.jacobian((state * (1 + nudges)).T)[:, present][:, :, present]
    if not np.isfinite(matrices).all():
        return False
    volumes = np.linalg.det(_balanced(matrices * state[present])[0])
    return bool(abs(volumes).min() < 1e-12 or np.ptp(volumes) > 0.5 * abs(volumes).max())


def _balanced(matrices: Floats) -> tuple[Floats, Floats, Floats]:
    """Matrices whose rows, then columns, are scaled to a largest entry of 1, and those scales."""
    rows = abs(matrices).max(axis=2)
    matrices = matrices / np.where(rows > 0, rows, 1)[:, :, None]
    columns = abs(matrices).max(axis=1)
    columns = np.where(columns > 0, columns, 1)
    return matrices / columns[:, None, :], rows, columns


def refine(kinetics: Kinetics, guess: Floats) -> Floats | None:
    """The equilibrium that Newton's method reaches from `guess`, with the same species absent."""
    face = _Face(kinetics, guess != 0, (1e-300, 1e300))
    if not face.present.any():
        return guess if face.roots() else None
    found = face.newton(guess[None, face.present], face.equations(guess[None, face.present]))
    return face.states(found)[:, 0] if len(found) else None


@dataclass
class _Face:
    """The states in which exactly the species `present` have a positive density."""

    kinetics: Kinetics
    present: NDArray[np.bool_]
    searched: tuple[float, float]

    def states(self, points: Floats) -> Floats:
        states = np.zeros((len(self.present), len(points)))
        states[self.present] = points.T
        return states

    def equations(self, points: Floats) -> NDArray[np.bool_]:
        """The rates to solve for: those present, and any that can leave 0, as by immigration."""
        return self.present | (self.kinetics.rates(self.states(points)) != 0).any(axis=1)

    def roots(self) -> list[tuple[Floats, bool]]:
        """Each equilibrium, and whether it is isolated."""
        count = int(self.present.sum())
        if count == 0:
            empty = np.zeros(len(self.present))
            return [] if self.kinetics.rates(empty).any() else [(empty, True)]
        random = np.random.default_rng(0)
        low, high = np.log(self.searched)
        shape = (_STARTS * count, count)
        # Wide and narrow spreads about the middle of the range, some with like densities.
        spread = random.choice([1, 0.5, 0.15], (shape[0], 1)) * (high - low) / 2
        offsets = random.uniform(-1, 1, shape)
        offsets[::3] = 0.9 * offsets[::3, :1] + 0.1 * offsets[::3]
        starts = np.exp((low + high) / 2 + spread * offsets)
        equations = self.equations(starts)
        regular: list[Floats] = []
        singular: list[Floats] = []
        for _ in range(_ROUNDS):
            known = len(regular) + len(singular)
            for state in _distinct(self.states(self.newton(starts, equations)).T, regular):
                if not _singular(self.kinetics, state, self.present):
                    regular.append(state)
                elif len(singular) < _CONTINUUM:
                    singular += _distinct(state[None], singular, 1e-3)
            if len(regular) + len(singular) == known or len(regular) > MAX_EQUILIBRIA:
                break
            # Equilibria tend to share their scales, so search again around those found.
            centres = random.choice(np.array(regular + singular)[:, self.present], shape[0])
            widths = random.choice([0.05, 0.5, 2], (shape[0], 1))
            starts = centres * np.exp(widths * random.normal(size=shape))
        found = [(state, True) for state in regular]
        if len(singular) < _CONTINUUM:
            return found + [(state, True) for state in singular]
        return [*found, (min(singular, key=lambda u: abs(np.log(u[self.present])).sum()), False)]

    def newton(self, points: Floats, equations: NDArray[np.bool_]) -> Floats:
        """The roots reached from `points`, which have the shape (start, species present)."""
        low, high = self.searched
        # Dividing a rate by its density removes the root at 0, which helps most models but not all.
        per_capita: NDArray[np.bool_] = np.arange(len(points)) % 4 != 1
        roots = [points[:0]]
        with np.errstate(all="ignore"):
            for _ in range(_ITERATIONS):
                steps, misfit = self._steps(points, equations, per_capita)
                size: Floats = abs(steps).max(axis=1)
                points = points * np.clip(1 + steps, 0.1, 10)
                done: NDArray[np.bool_] = (
                    size < 1e-8
                ) & ~per_capita  # a root is confirmed on the whole rates
                roots.append(points[done & (misfit < 1e-7)])
                going = ~done & ((points > low / 1e3) & (points < high * 1e3)).all(axis=1)
                points, per_capita = points[going], per_capita[going] & (size[going] > 1e-4)
                if not len(points):
                    break
        found = np.concatenate(roots)
        return found[((found >= low) & (found <= high)).all(axis=1)]

    def _steps(
        self, points: Floats, equations: NDArray[np.bool_], per_capita: NDArray[np.bool_]
    ) -> tuple[Floats, Floats]:
        """Newton's relative steps, and how far from 0 the rates are in the same measure."""
        states = self.states(points)
        rates = self.kinetics.rates(states).T
        slopes = self.kinetics.jacobian(states)[:, :, self.present] * points[:, None, :]
        own = np.flatnonzero(self.present)
        slopes[:, own, np.arange(len(own))] -= rates[:, own] * per_capita[:, None]
        rates, slopes = rates[:, equations], slopes[:, equations]
        usable = np.asarray(np.isfinite(rates).all(axis=1) & np.isfinite(slopes).all(axis=(1, 2)))
        slopes, rows, columns = _balanced(np.where(usable[:, None, None], slopes, 0))
        # A rate that is flat and 0 at only some states has underflowed, and marks no root.
        flat = rows == 0
        usable &= ~(flat & ((rates != 0) | (rates != 0).any(axis=0))).any(axis=1)
        rates = np.where(usable[:, None] & ~flat, rates / rows, 0)[:, :, None]
        steps = np.zeros((*points.shape, 1))
        regular = np.zeros(len(points), dtype=bool)
        if slopes.shape[1] == slopes.shape[2]:
            regular = abs(np.linalg.det(slopes)) > 1e-12
            steps[regular] = np.linalg.solve(slopes[regular], rates[regular])
        if (other := usable & ~regular).any():
            steps[other] = np.linalg.pinv(slopes[other], 1e-11) @ rates[other]
        steps[~usable] = np.nan
        return -steps[:, :, 0] / columns, abs(rates).max(axis=(1, 2))


def _distinct(states: Floats, known: list[Floats], tolerance: float = 1e-6) -> list[Floats]:
    """Those of `states`, of the shape (root, species), that differ from `known` and each other."""
    found = []
    for state in known:
        states = states[(abs(states - state) > tolerance * state).any(axis=1)]
    while len(states):
        found.append(states[0])
        states = states[(abs(states - states[0]) > tolerance * states[0]).any(axis=1)]
    return found
