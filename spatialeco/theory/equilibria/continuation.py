"""Branches of equilibria along a parameter, for a well-mixed model or a chain of patches."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations, presence
from spatialeco.model.layout import coordinates
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.model.uniform_states import Need, Source
from spatialeco.numerics import Floats, Undefined
from spatialeco.numerics.progress import part
from spatialeco.spec.errors import SpecError
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.map_checks import class_formulas
from spatialeco.spec.theory.equilibria import ContinuationOptions
from spatialeco.spec.theory.thresholds import path_of
from spatialeco.theory.entry import entry, with_networks
from spatialeco.theory.equilibria.branch import BranchTracer, Event, Solution
from spatialeco.theory.equilibria.parameter import moves_with, require_fixed_totals
from spatialeco.theory.equilibria.relaxation import non_negative
from spatialeco.theory.equilibria.search import (
    GridState,
    find_steady_state,
    polished,
    refine_guess,
)
from spatialeco.theory.equilibria.starting_points import guessed, local_equilibria
from spatialeco.theory.findings import Array, Findings

MAX_UNKNOWNS = 400  # all eigenvalues are found at every step
_MOST_BRANCHES = 60
_MOST_MOSAICS = 81  # ways of giving each patch one of the local equilibria
_SEEDED_AT = (0.47, 0.0, 1.0, 0.23, 0.79)  # positions in the range, off any round value inside it
_FIRST_STEP = 1e-3


class Bifurcation(Findings):
    """A point at which a branch turns back or changes its stability."""

    value: float
    state: dict[str, float]  # each species' mean density
    branch: int
    frequency: float  # 0 except at a Hopf point
    x: Array
    densities: dict[str, Array]


class Branch(Findings):
    """One curve of equilibria."""

    between: tuple[float, float]
    stable_between: list[tuple[float, float]]
    closed: bool
    state_from: Source | None = None
    curve: dict[str, Array]  # the parameter, mean densities, and the count of growing modes


class Continuation(Findings):
    """The bifurcation diagram of the equilibria."""

    parameter: str
    searched: tuple[float, float]
    folds: list[Bifurcation]  # each list is sorted by value
    branch_points: list[Bifurcation]
    hopf_points: list[Bifurcation]
    branches: list[Branch]


class _Residents:
    """The equations of each species' first type, as `Dynamics` of one long vector."""

    def __init__(self, equations: GridEquations) -> None:
        self.equations = equations
        self._own = equations.everywhere(equations.first_types(equations.residents))

    def _whole(self, state: Floats) -> Floats:
        whole = self.equations.empty()
        whole[self._own] = state
        return whole

    def rates(self, state: Floats) -> Floats:
        if state.ndim > 1:
            return np.apply_along_axis(self.rates, 0, state)
        return self.equations.rates(self._whole(state))[self._own]

    def jacobian(self, state: Floats) -> Floats:
        own = self._own.ravel()
        return self.equations.jacobian(self._whole(state)).toarray()[own][:, own]


class _Range:
    """The equations at each position from 0 to 1 in the parameter's range."""

    def __init__(self, model: Model[PdeSpec], options: ContinuationOptions) -> None:
        self.spec, self.options, self.base = model.spec, options, GridEquations(model)
        habitat = self.spec.space.habitat if self.spec.space else None
        if habitat and moves_with(model, options.parameter, [habitat.where]):
            raise Undefined("the habitat changes with the parameter, so there is no smooth branch")
        spaces = [self._respecified(value).space for value in options.range]
        self._reshapes = spaces[0] != spaces[1] or any(
            moves_with(model, options.parameter, class_formulas(entry))
            for entry in self.spec.model.maps.values()
        )

    def _respecified(self, value: float) -> PdeSpec:
        try:
            return self.spec.with_values({path_of(self.options.parameter): float(value)})
        except SpecError as error:
            raise Undefined(f"at {self.options.parameter} = {value:g}, {error.cause}") from None

    def value(self, position: float) -> float:
        low, high = self.options.range
        if self.options.scale == "log":
            return float(low * (high / low) ** np.clip(position, -1, 2))
        return float(low + (high - low) * position)

    def position(self, value: float) -> float:
        warp = np.log if self.options.scale == "log" else np.asarray
        low, high, value = warp([*self.options.range, value])
        return float((value - low) / (high - low))

    def equations(self, position: float) -> GridEquations:
        if self._reshapes:
            return GridEquations(Model(self._respecified(self.value(position))))
        return self.base.with_parameters({self.options.parameter: self.value(position)})

    def __call__(self, position: float) -> _Residents:
        return _Residents(self.equations(position))


class _Traced(NamedTuple):
    tracer: BranchTracer
    points: list[Solution]
    source: Source

    def densities(self, point: Solution, along: _Range) -> dict[str, Floats]:
        state = self.tracer.state(point.place).reshape(-1, along.base.sites)
        return dict(zip(along.base.residents, state, strict=True))

    def means(self, point: Solution, along: _Range) -> dict[str, float]:
        means = self.tracer.state(point.place).reshape(-1, along.base.sites).mean(axis=1)
        means[abs(means) < 1e-13 * self.tracer.sizes[:: along.base.sites]] = 0  # round-off
        return dict(zip(along.base.residents, means.tolist(), strict=True))


def _equilibria(equations: GridEquations, warnings: list[str]) -> Iterator[GridState]:
    """Those reached from the local equilibria: in every arrangement, if there are few patches."""
    everyone, mixed = equations.first_types(equations.residents), not equations.domain.shape
    searches = local_equilibria(equations, everyone, Need.INVADED)
    warnings += [text for search in searches for text in search.warnings]
    local = [item for search in searches for item in search if item.isolated or mixed]
    mosaics = [(item,) * equations.sites for item in local]
    if equations.sites < 10 and len(local) ** equations.sites <= _MOST_MOSAICS:
        mosaics = list(itertools.product(local, repeat=equations.sites))
    for mosaic in mosaics:
        state = equations.empty()
        state[everyone] = np.transpose([item.densities for item in mosaic])
        if mixed:
            yield GridState(state, mosaic[0].source)
            continue
        root = polished(equations, state, equations.with_offspring(presence(state), everyone))
        sizes = equations.sizes(state)[:, None]
        if root is not None and (root >= -1e-12 * sizes).all():
            yield GridState(np.where(root < 1e-14 * sizes, 0, root), "equations")
    if not mixed:
        with contextlib.suppress(Undefined):
            yield find_steady_state(equations, equations.residents)


def _seeds(along: _Range, warnings: list[str]) -> list[tuple[GridState, float]]:
    base, options = along.base, along.options
    own = along.position(base.model.constants[options.parameter])
    if options.guess:
        path = ("theory", "continuation", "guess")
        states = [guessed(base, item, (*path, k)) for k, item in enumerate(options.guess)]
        return [(refine_guess(base, state, base.residents), own) for state in states]
    positions = dict.fromkeys([*_SEEDED_AT, *[own] * (0 <= own <= 1)])
    seeds = []
    for index, position in enumerate(positions):
        with part(index, len(positions)):
            found = _equilibria(along.equations(position), warnings)
            seeds += [(seed, position) for seed in found]
    # A continuum at a round value alone, as without any mortality, starts no branch.
    lasting = any(seed.source != "equations" for seed, p in seeds if p not in (0, 1, own))
    return [(seed, p) for seed, p in seeds if lasting or seed.source == "equations"]


def _traced(along: _Range, sizes: Floats, seed: GridState, position: float) -> _Traced:
    base, folds = along.base, along.options.folds
    require_fixed_totals(base.model, along.options.parameter, seed.source)
    positive = non_negative(along.equations(0.37), base.empty() + sizes[:, None])
    tracer = BranchTracer(
        along,
        seed.densities[base.rows].ravel(),
        position,
        sizes[base.rows].repeat(base.sites),
        positive[base.rows].repeat(base.sites),
        isolated=seed.source == "equations",
    )
    start = tracer.start
    points = tracer.follow(start, folds, _FIRST_STEP)
    if len(points) == 1 or points[-1] is not start:
        behind = tracer.follow(tracer.solution(start.place, -start.tangent), folds, _FIRST_STEP)
        points = behind[:0:-1] + points
    if len(points) == 1 and tracer.warnings:
        raise Undefined("it could not be followed")
    return _Traced(tracer, points, seed.source)


def _growing_between(first: Solution, last: Solution) -> int:
    """An event lies between two kinds of stability, so a stretch goes by its ordinary end."""
    if first.event and last.event:
        sums = (first.eigenvalues + last.eigenvalues).real
        return int((sums > 1e-9 * np.abs(first.eigenvalues).max()).sum())
    return len((first if last.event else last).growing)


def _branch(along: _Range, traced: _Traced) -> Branch:
    points = traced.points
    values = np.array([along.value(point.position) for point in points])
    growing = list(itertools.starmap(_growing_between, itertools.pairwise(points)))
    stretches, first = [], 0
    for count, run in itertools.groupby(growing):
        last = first + len(list(run))
        if count == 0 and np.ptp(values[first : last + 1]) > 0:
            stretches.append((values[first : last + 1].min(), values[first : last + 1].max()))
        first = last
    means = [traced.means(point, along) for point in points]
    curve = {key: np.array([mean[key] for mean in means]) for key in means[0]}
    curve["growing modes"] = np.array([*growing, growing[-1]])  # from each point to the next
    return Branch(
        between=(values.min(), values.max()),
        stable_between=sorted(stretches),
        closed=points[0] is points[-1],
        state_from=traced.source,
        curve={along.options.parameter: values} | curve,
        warnings=tuple(dict.fromkeys(traced.tracer.warnings)),
    )


def _bifurcations(along: _Range, branches: list[_Traced], kind: Event) -> list[Bifurcation]:
    events = [(k, p) for k, each in enumerate(branches) for p in each.points if p.event == kind]
    bifurcations, seen = [], list[Floats]()
    # Where two branches meet, the one that does not turn locates the point better.
    for index, point in sorted(events, key=lambda event: -abs(event[1].tangent[-1])):
        traced, tracer = branches[index], branches[index].tracer
        here = np.append(tracer.state(point.place) / tracer.sizes, 1e3 * point.position)
        if any(abs(here - other).max() < 1e-3 for other in seen):
            continue
        seen.append(here)
        model = along.equations(point.position).model
        domain, (x, patches) = model.domain, coordinates(model)
        names = {"patch name": patches} if patches.size else {}
        densities = traced.densities(point, along) if domain.shape else {}
        bifurcations.append(
            Bifurcation(
                value=along.value(point.position),
                state=traced.means(point, along),
                branch=index,
                frequency=point.frequency if kind == "hopf" else 0.0,
                x=x,
                densities=names | {label: domain.on_cells(u) for label, u in densities.items()},
            )
        )
    return sorted(bifurcations, key=lambda item: (float(f"{item.value:.7g}"), *item.state.values()))


def _coarseness(along: _Range, seeds: list[tuple[GridState, float]]) -> list[str]:
    """The warnings at the first seed where a current outruns the grid. Any mode may grow there."""
    for (state, _), position in seeds:
        equations = along.equations(position)
        sloping = np.arange(equations.sites, dtype=float)
        rare = {row: sloping for row in equations.rows if not state[row].any()}
        if found := equations.coarseness(state) or equations.coarseness(state, rare):
            place = f"at {along.options.parameter} = {along.value(position):g}"
            return [f"{place}, {text}" for text in found]
    return []


@entry(Continuation, with_networks(STEADY_ON_GRID))
def continuation(model: Model[PdeSpec], options: ContinuationOptions) -> Continuation:
    """The branches through the guesses, or through the equilibria at a few places in the range."""
    if model.domain.cells * len(model.equations) > MAX_UNKNOWNS:
        raise Undefined(
            f"continuation is limited to {MAX_UNKNOWNS} cells times populations; "
            "use fewer cells, or steady_family"
        )
    along, warnings = _Range(model, options), list[str]()
    with part(0, 2):
        seeds = _seeds(along, warnings)
    sizes = along.base.sizes(np.hstack([along.base.empty(), *(s.densities for s, _ in seeds)]))
    branches, left_out = list[_Traced](), dict[str, float]()
    for index, (seed, position) in enumerate(seeds):
        state = seed.densities[along.base.rows].ravel()
        if any(known.tracer.passes(known.points, state, position) for known in branches):
            continue
        if len(branches) == _MOST_BRANCHES:
            warnings.append(f"only {_MOST_BRANCHES} branches were followed; give a 'guess'")
            break
        try:
            with part(len(seeds) + index, 2 * len(seeds)):
                traced = _traced(along, sizes, seed, position)
            branches += [traced] * (len(traced.points) > 1)
        except Undefined as why:
            left_out.setdefault(str(why), along.value(position))
    warnings += [f"a branch at {value:g} was left out: {why}" for why, value in left_out.items()]
    warnings += _coarseness(along, seeds)
    if not branches:
        cause = f": {warnings[0]}" if warnings else ""
        raise Undefined(f"no branch of isolated non-negative equilibria was found{cause}")
    return Continuation(
        parameter=options.parameter,
        searched=options.range,
        folds=_bifurcations(along, branches, "fold"),
        branch_points=_bifurcations(along, branches, "branch_point"),
        hopf_points=_bifurcations(along, branches, "hopf"),
        branches=[_branch(along, traced) for traced in branches],
        warnings=tuple(dict.fromkeys(warnings)),
    )
