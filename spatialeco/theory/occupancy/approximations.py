"""The mean-field and the pair approximation, followed from the spec's start."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.numerics import Array, Undefined
from spatialeco.solvers.automaton.start import start_chances, start_traits
from spatialeco.spec.kinds.automaton import AutomatonSpec
from spatialeco.spec.theory.occupancy import ApproximationOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Array as Curve
from spatialeco.theory.findings import Findings
from spatialeco.theory.occupancy.closures import STIRRED_LATTICES, Closure

_POINTS = 400  # of the course that is drawn
_MOST_STEPS = 6_000  # of the search for a steady state, after the end of the run
_MOST_COURSE_STEPS = 200_000
_STEADY = 1e-9  # the change of any share, relative to itself, while the time doubles
_ABSENT = 1e-12
_MOST_PAIR_STATES = 21

Path = Iterator[tuple[float, Callable[[Array], Array]]]  # a step's end, and the states within it


class Course(Findings):
    """One population's density against time."""

    time: Curve
    density: Curve


class Approximation(Findings):
    """The long run of an approximation, and its course over the time of the run."""

    densities: dict[str, float]  # steady, or else averaged over the second half of the time
    steady: bool
    pairs: dict[str, dict[str, float]] | None
    trait: float | None
    course: dict[str, Course]


def _start_shares(spec: AutomatonSpec, cells: int) -> Array:
    """The start's mean. Without one, all states are equally common."""
    model, given = spec.model, spec.start.densities
    complete = all(p.name in given or p.species in given for p in model.populations)
    if not (complete or spec.start.releases):
        return np.full(len(model.states), 1 / len(model.states))
    totals = [[np.sum(block) for block in blocks] for _, blocks in start_chances(spec)]
    totals += [
        [
            release.amount * (1 if label == p.name else p.rules.share * (label == p.species))
            for p in model.populations
        ]
        for release in spec.start.releases or ()
        for label in [release.population]
    ]
    shares = np.sum(totals, axis=0) / cells
    return np.concatenate([[max(1 - shares.sum(), 0)], shares])


def _held_trait(model: Model[AutomatonSpec], options: ApproximationOptions) -> float | None:
    spec, constants = model.spec, model.constants
    if options.trait is not None or spec.model.trait is None:
        return options.trait
    assert spec.start.trait
    tree = spec.model.expand(spec.start.trait)
    if constants.keys() >= set(formula.names(tree)) and not formula.calls(tree) & {*formula.RANDOM}:
        return float(formula.evaluate(tree, constants))
    return float(sum(block.sum() for _, block in start_traits(model)) / model.domain.cells)


def _flow(slope: Callable[[Array], Array], state: Array, possible: Array, unit: float) -> Path:
    """Time is counted in `unit`. Only `possible` shares move, so round-off brings nobody in."""
    from scipy.integrate import LSODA

    def whole(values: Array) -> Array:
        filled = np.zeros((*values.shape[:-1], len(state)))
        filled[..., possible] = values
        return filled

    def checked(_: float, values: Array) -> Array:
        if not np.isfinite(change := slope(whole(values))[possible]).all():
            raise Undefined("a rate is undefined on the way from the start")
        return change * unit

    solver = LSODA(checked, 0, state[possible], 1e12, rtol=1e-10, atol=1e-16)
    while solver.status == "running":
        if failure := solver.step():
            raise Undefined(f"the equations could not be followed: {failure}")
        yield solver.t, lambda times: whole(solver.dense_output()(times).T)


def _generations(step: Callable[[Array], Array], state: Array) -> Path:
    for generation in range(1, 10**12):
        if not np.isfinite(state := step(state)).all():
            raise Undefined("a rate is undefined on the way from the start")
        yield generation, partial(lambda state, times: np.tile(state, (len(times), 1)), state)


def _follow(path: Path, start: Array, times: Array) -> tuple[Array, Array, bool]:
    """The states at `times`, the state in the long run, and whether that is steady."""
    course, done = np.tile(start, (len(times), 1)), 1
    ends, states = [0.0], [start]
    checked, budget = 0, _MOST_STEPS
    for end, within in path:
        state = within(np.array([end]))[0]
        if (reached := int(np.searchsorted(times, end, side="right"))) > done:
            course[done:reached], done = within(times[done:reached]), reached
        ends.append(end)
        states.append(state)
        if end >= 2 * ends[checked] and len(ends) > 20:
            since = np.array(states[checked:])  # all of them, as stages may be empty in turn
            moved = abs(since - state).max(axis=0) > _STEADY * abs(state)
            dying = (state < _ABSENT) & (state <= since[0] + 1e-16)
            if checked and not (moved & ~dying).any() and end > 1:
                course[done:] = state
                return course, np.where(state < _ABSENT, 0, state), True
            checked = len(ends) - 1
        budget -= done == len(times)
        if not budget:
            break
        if len(ends) > _MOST_COURSE_STEPS:
            raise Undefined(f"it needs over {_MOST_COURSE_STEPS:,} steps; shorten time.end")
    late = np.array(ends) >= ends[-1] / 2
    late[-2:] = True
    span = np.array(ends)[late]
    average = np.trapezoid(np.array(states)[late], span, axis=0) / (span[-1] - span[0])
    steady = bool(np.ptp(np.array(states)[late], axis=0).max() < _STEADY)
    return course, np.maximum(average, 0), steady


def _approximate(
    model: Model[AutomatonSpec], options: ApproximationOptions, paired: bool
) -> Approximation:
    spec, section, cells = model.spec, model.spec.model, model.domain.cells
    trait, count = _held_trait(model, options), len(section.states)
    equations = Closure(spec, trait, paired=paired)
    unit = equations.time_unit

    def path(state: Array) -> Path:
        if spec.discrete:
            return _generations(equations.next_generation, state)
        possible = state.reshape(count, -1).sum(axis=1) > 0
        for event in section.events * count:
            possible[event.becomes] |= possible[event.state]
        if paired:
            return _flow(equations.pair, state, np.outer(possible, possible).ravel(), unit)
        return _flow(equations.mean_field, state, possible, unit)

    shares = _start_shares(spec, cells)
    start = np.outer(shares, shares).ravel() if paired else shares
    if spin_up := spec.start.spin_up / unit:
        start = next(at for end, at in path(start) if end >= spin_up)(np.array([spin_up]))[0]
        split = np.eye(count)
        for label, types in section.species.items():
            states = list(section.states_of(label))
            split[states[0], states] = [rules.share for rules in types.values()]
        start = start @ (np.kron(split, split) if paired else split)
    times = spec.time.end * np.linspace(0, 1, _POINTS) ** 2 if spec.time else np.zeros(1)
    times = np.unique(times.round()) if spec.discrete else times
    course, final, steady = _follow(path(start), start, times / unit)
    course, final = course.reshape(len(times), count, -1).sum(axis=2), final.reshape(count, -1)
    names = list(enumerate(section.states))
    undefined = {} if paired else {"pairs": "a pair's share is the product of its sites' shares"}
    undefined |= {} if section.trait else {"trait": "the model has none"}
    warnings = [] if steady else ["it reaches no steady state, so its densities are time averages"]
    if section.trait:
        warnings.append(f"every individual has {section.trait.name} = {trait:.4g}; none mutates")
    return Approximation(
        densities={label: float(final[k].sum()) for k, label in names[1:]},
        steady=steady,
        pairs={a: {b: final[i, j] for j, b in names} for i, a in names} if paired else None,
        trait=trait,
        course={a: Course(time=times, density=course[:, k]) for k, a in names[1:] if spec.time},
        undefined=undefined,
        warnings=tuple(warnings),
    )


@entry(Approximation, STIRRED_LATTICES)
def mean_field(model: Model[AutomatonSpec], options: ApproximationOptions) -> Approximation:
    """The densities if the states of sites were independent."""
    return _approximate(model, options, paired=False)


@entry(Approximation, STIRRED_LATTICES)
def pair(model: Model[AutomatonSpec], options: ApproximationOptions) -> Approximation:
    """The densities if only the states of neighbours were correlated."""
    if model.spec.discrete:
        raise Undefined("the pair approximation needs update: continuous")
    if len(model.spec.model.states) > _MOST_PAIR_STATES:
        raise Undefined(f"it is limited to {_MOST_PAIR_STATES - 1} populations")
    return _approximate(model, options, paired=True)
