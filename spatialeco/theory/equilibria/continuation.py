"""Branches of equilibria along a parameter, for a well-mixed model or a chain of patches."""

import contextlib
import itertools
from collections.abc import Iterator

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.grid_equations import GridEquations
from spatialeco.model.terms import STEADY_ON_GRID
from spatialeco.numerics import Floats, Undefined
from spatialeco.spec.errors import SpecError
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import ContinuationOptions
from spatialeco.spec.theory.thresholds import path_of
from spatialeco.theory.entry import entry
from spatialeco.theory.equilibria.branch import Point, Tracer
from spatialeco.theory.equilibria.relaxation import newton, non_negative
from spatialeco.theory.equilibria.search import find_steady_state, refine_guess
from spatialeco.theory.equilibria.starting_points import guessed, local_equilibria, resident_rows
from spatialeco.theory.findings import Array, Findings

MAX_UNKNOWNS = 400  # all eigenvalues are found at every step
_MOST_BRANCHES = 60
_MOST_MOSAICS = 81  # ways of giving each patch one of the local equilibria
_SEEDED_AT = (0.47, 0.0, 1.0, 0.23, 0.79)  # positions in the range, off any round value inside it


class Bifurcation(Findings):
    value: float
    state: dict[str, float]  # each species' mean density
    branch: int
    frequency: float  # 0 except at a Hopf point
    x: Array
    densities: dict[str, Array]


class Branch(Findings):
    between: tuple[float, float]
    stable_between: list[tuple[float, float]]
    closed: bool
    curve: dict[str, Array]  # the parameter, mean densities, and the count of growing modes


class Continuation(Findings):
    parameter: str
    searched: tuple[float, float]
    folds: list[Bifurcation]  # each list is sorted by value
    branch_points: list[Bifurcation]
    hopf_points: list[Bifurcation]
    branches: list[Branch]


class _Range:
    """The equations at each position from 0 to 1 in the parameter's range."""

    def __init__(self, spec: PdeSpec, options: ContinuationOptions) -> None:
        self.spec, self.options, self.base = spec, options, GridEquations(Model(spec))
        ends = [spec.model.constants({options.parameter: value}) for value in options.range]
        moving = {key for key in ends[0] if ends[0][key] != ends[1][key]}
        habitat = spec.space.habitat if spec.space else None
        if habitat and moving & set(formula.names(spec.model.expand(habitat.where))):
            raise Undefined("the habitat changes with the parameter, so there is no smooth branch")
        domains = [self._respecified(value).space for value in options.range]
        self._reshapes = domains[0] != domains[1]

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

    def __call__(self, position: float) -> GridEquations:
        if self._reshapes:
            return GridEquations(Model(self._respecified(self.value(position))))
        try:
            return self.base.with_parameters({self.options.parameter: self.value(position)})
        except ValueError as error:
            raise Undefined(str(error)) from None


def _equilibria(equations: GridEquations) -> Iterator[Floats]:
    """Those reached from the local equilibria: in every arrangement, if there are few patches."""
    local = [item.densities for item in local_equilibria(equations) if item.isolated]
    rows, species = resident_rows(equations), equations.spec.model.species
    mosaics: Iterator[tuple[Floats, ...]] = ((item,) * equations.sites for item in local)
    if equations.sites < 10 and len(local) ** equations.sites <= _MOST_MOSAICS:
        mosaics = itertools.product(local, repeat=equations.sites)
    for mosaic in mosaics:
        state = equations.empty()
        state[rows] = np.transpose(mosaic)
        if equations.spec.space is None:
            yield state
            continue
        free = np.zeros(state.shape, bool)
        free[rows] = np.hstack([state, equations.rates(state)])[rows].any(axis=1, keepdims=True)
        scale = abs(state).max(axis=1, keepdims=True)
        found = newton(equations, state, free)
        if found is not None and (found >= -1e-12 * scale).all():
            yield np.where(found < 1e-14 * scale, 0, found)
    if equations.spec.space:
        with contextlib.suppress(Undefined):
            yield find_steady_state(equations, species)


def _seeds(along: _Range) -> list[tuple[Floats, float]]:
    spec, options = along.spec, along.options
    own = along.position(spec.model.constants()[options.parameter])
    if options.guess:
        path = ("theory", "continuation", "guess")
        states = [guessed(along.base, item, (*path, k)) for k, item in enumerate(options.guess)]
        return [(refine_guess(along.base, state, spec.model.species), own) for state in states]
    positions = dict.fromkeys([*_SEEDED_AT, *[own] * (0 <= own <= 1)])
    return [(state, position) for position in positions for state in _equilibria(along(position))]


def _tracer(along: _Range, scale: Floats, state: Floats) -> Tracer:
    """Species that are absent, and that nothing brings in anywhere in the range, stay at 0."""
    examined = np.zeros(state.shape, bool)
    examined[resident_rows(along.base)] = True
    living = state.any(axis=1, keepdims=True)
    for _ in state:
        for position in (0.37, 0.81):
            probe = np.where(living, 0.7 * scale, 0)
            living = living | np.nan_to_num(along(position).rates(probe)).any(axis=1, keepdims=True)
    positive = non_negative(along(0.37), abs(scale))[:, None] & examined
    return Tracer(along, scale, examined & living, positive, examined)


def _traced(tracer: Tracer, place: Floats, folds: int | None) -> tuple[list[Point], bool]:
    onwards = np.eye(len(place))[-1]
    start = tracer.point(place, onwards)
    ahead, closed = tracer.follow(start, folds)
    if closed:
        return ahead, True
    behind = tracer.follow(tracer.point(place, -start.tangent), folds)[0]
    return behind[:0:-1] + ahead, False


def _means(along: _Range, tracer: Tracer, point: Point) -> dict[str, float]:
    means = tracer.state(point.place)[resident_rows(along.base)].mean(axis=1)
    means[abs(means) < 1e-13 * tracer.scale[resident_rows(along.base), 0]] = 0  # round-off
    return dict(zip(along.spec.model.species, means.tolist(), strict=True))


def _branch(along: _Range, tracer: Tracer, points: list[Point], closed: bool) -> Branch:
    values = np.array([along.value(point.place[-1]) for point in points])
    # An event lies between two kinds of stability, so a stretch goes by its ordinary end.
    growing = [a.unstable if b.event else b.unstable for a, b in itertools.pairwise(points)]
    for index, (a, b) in enumerate(itertools.pairwise(points)):
        if a.event and b.event:
            growing[index] = int((a.eigenvalues.real + b.eigenvalues.real > 1e-9).sum())
    stretches, first = [], 0
    for count, run in itertools.groupby(growing):
        last = first + len(list(run))
        if count == 0 and np.ptp(values[first : last + 1]) > 0:
            stretches.append((values[first : last + 1].min(), values[first : last + 1].max()))
        first = last
    means = [_means(along, tracer, point) for point in points]
    curve = {key: np.array([mean[key] for mean in means]) for key in means[0]}
    curve["growing modes"] = np.array([*growing, growing[-1]])  # from each point to the next
    return Branch(
        between=(values.min(), values.max()),
        stable_between=sorted(stretches),
        closed=closed,
        curve={along.options.parameter: values} | curve,
        warnings=tuple(dict.fromkeys(tracer.warnings)),
    )


def _bifurcations(
    along: _Range, traced: list[tuple[Tracer, list[Point], bool]], kind: str
) -> list[Bifurcation]:
    found, spec = [], along.spec
    seen: list[Floats] = []
    events = [
        (index, point)
        for index, (_, points, _) in enumerate(traced)
        for point in points
        if point.event == kind
    ]
    # Where two branches meet, the one that does not turn locates the point better.
    for index, point in sorted(events, key=lambda event: -abs(event[1].tangent[-1])):
        tracer, position = traced[index][0], point.place[-1]
        state = tracer.state(point.place)
        here = np.append(state / tracer.scale, 1e3 * position)
        if any(abs(here - other).max() < 1e-3 for other in seen):
            continue
        seen.append(here)
        neutral = point.eigenvalues[abs(point.eigenvalues.real).argmin()]
        grids = map(along.base.on_grid, state[resident_rows(along.base)])
        space = along(position).spec.space
        found.append(
            Bifurcation(
                value=along.value(position),
                state=_means(along, tracer, point),
                branch=index,
                frequency=abs(neutral.imag) if kind == "hopf" else 0.0,
                x=space.centres(0) if space and len(spec.shape) == 1 else np.empty(0),
                densities=dict(zip(spec.model.species, grids, strict=True)) if space else {},
            )
        )
    return sorted(found, key=lambda item: (float(f"{item.value:.7g}"), *item.state.values()))


@entry(Continuation, STEADY_ON_GRID)
def continuation(model: Model[PdeSpec], options: ContinuationOptions) -> Continuation:
    spec = model.spec
    if np.prod(spec.shape) * len(spec.model.populations) > MAX_UNKNOWNS:
        raise Undefined(
            f"continuation is limited to {MAX_UNKNOWNS} cells times populations; "
            "use fewer cells, or steady_family"
        )
    along = _Range(spec, options)
    seeds = _seeds(along)
    highest = np.max([abs(state).max(axis=1) for state, _ in seeds] or [0], axis=0)
    scale = along.base.empty() + np.where(highest > 0, highest, highest.max() or 1).reshape(-1, 1)
    traced: list[tuple[Tracer, list[Point], bool]] = []
    warnings = []
    for state, position in seeds:
        if any(
            abs(state / scale)[~known.free].max(initial=0) < 1e-7
            and known.passes(points, known.place(state, position))
            for known, points, _ in traced
        ):
            continue
        if len(traced) == _MOST_BRANCHES:
            warnings.append(f"only {_MOST_BRANCHES} branches were followed; give a 'guess'")
            break
        tracer = _tracer(along, scale, state)
        try:
            points, closed = _traced(tracer, tracer.place(state, position), options.folds)
        except Undefined as why:
            warnings.append(f"a branch at {along.value(position):g} was left out: {why}")
            continue
        if len(points) > 1:
            traced.append((tracer, points, closed))
        elif tracer.warnings:
            warnings.append(f"a branch at {along.value(position):g} could not be followed")
    if not traced:
        cause = f": {warnings[0]}" if warnings else ""
        raise Undefined(f"no branch of isolated non-negative equilibria was found{cause}")
    return Continuation(
        parameter=options.parameter,
        searched=options.range,
        folds=_bifurcations(along, traced, "fold"),
        branch_points=_bifurcations(along, traced, "branch_point"),
        hopf_points=_bifurcations(along, traced, "hopf"),
        branches=[_branch(along, *item) for item in traced],
        warnings=tuple(dict.fromkeys(warnings)),
    )
