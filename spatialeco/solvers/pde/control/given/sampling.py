"""What a step makes of the equations' dependence on t, against its exact integral.

A step of du/dt = f(t) is a quadrature rule. The steps near each landmark of the forcing are held
against Gauss's rule on pieces that end at the landmarks. Elsewhere the forcing only rises or only
falls, over many steps, and the rule's error is the first term of Euler and Maclaurin's formula.
A delay by half a step is let pass, since a switch that falls on a step is seen from both sides.
"""

import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.formula import Node, name
from spatialeco.model import Equation
from spatialeco.model.discretisation import Discretisation
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Array, Floats
from spatialeco.solvers.pde.control.forcing import Forcing
from spatialeco.solvers.pde.control.given.positivity import vanishes_with
from spatialeco.solvers.pde.control.given.truncation import error_constant
from spatialeco.solvers.pde.schemes import Scheme
from spatialeco.solvers.pde.schemes.rosenbrock import Rosenbrock
from spatialeco.solvers.pde.schemes.runge_kutta import RungeKutta

_LANDMARKS = 2048  # of any one part of the forcing; later ones are not looked at
_NEAR = 12  # steps on each side of a landmark
_PIECES = 32  # at least, in an interval between two watches
_CELLS = 4  # besides those where a coefficient is at its extremes
_GAUSS = 0.5 + np.array([-1, 0, 1]) * math.sqrt(0.15), np.array([5, 8, 5]) / 18
_GRADED = np.outer([-1, 1], 0.5 ** np.arange(1, 18, 1.5)).ravel()  # a peak may be far narrower

_OfTime = Callable[[Floats], Floats]  # with time on the last axis of the result


class _Mesh(NamedTuple):
    """Blocks of steps: single ones near landmarks. Pieces divide them further."""

    counts: Floats  # of steps at the edges of the blocks
    edges: Floats  # their times
    nodes: Floats  # Gauss's, in order
    weights: Floats
    firsts: Array  # the first node of each block

    def integrals(self, values: Floats) -> Floats:
        """Over each block, from values at the nodes."""
        return np.add.reduceat(values * self.weights, self.firsts, axis=-1)


class Missed(NamedTuple):
    """How much of a forcing the steps have got wrong, as a share, and by when."""

    share: float
    time: float
    subject: str


def _quadrature(scheme: Scheme) -> Floats:
    """The weight of the slope at each of the scheme's `times`."""
    if isinstance(scheme, RungeKutta):
        return np.array(scheme.butcher_rows()[-1])
    assert isinstance(scheme, Rosenbrock)
    ks: list[Floats] = []
    for stage, own in zip(scheme.stages, np.eye(len(scheme.stages)), strict=True):
        ks.append(own + sum(c * k for c, k in zip(stage.carried, ks, strict=True)))
    return np.array([stage.weight for stage in scheme.stages]) @ np.array(ks)


def _logarithmic(equation: Equation) -> bool:
    return equation.per_capita or vanishes_with(equation.local, equation.name)


def _faded_sums(terms: Floats, kept: Floats, first: Floats) -> Floats:
    """s[n] = kept[n] s[n - 1] + terms[n] along the last axis, by doubling the reach."""
    sums, kept, reach = terms.copy(), kept.copy(), 1
    sums[..., 0] += kept[..., 0] * first
    while reach < sums.shape[-1]:
        sums[..., reach:] += kept[..., reach:] * sums[..., :-reach]
        kept[..., reach:] *= kept[..., :-reach].copy()
        reach *= 2
    return sums


class Sampling:
    """For steps from `origin` to `end`. Densities are held as they are at each watch."""

    def __init__(
        self,
        equations: Discretisation,
        reactions: Reactions,
        scheme: Scheme,
        step: float,
        span: tuple[float, float],
    ) -> None:
        self._equations, self._reactions, self._scheme = equations, reactions, scheme
        self._step, (self._origin, end) = step, span
        forcing = Forcing(equations, {})
        found, self._travels = forcing.landmarks(self._origin, end, _LANDMARKS), forcing.by_place
        self._landmarks, self._end = found, min(found.end, end)
        self._forced = [each for each in reactions.equations if "t" in formula.names(each.local)]
        self._rule = [*zip(scheme.times, _quadrature(scheme), strict=True)]
        self._cells = self._telling_cells()
        # By forced population and cell: the error so far, and the response to the true forcing.
        self._carried = np.zeros((2, len(self._forced), len(self._cells)))
        self._worst = np.zeros((3, len(self._forced)))  # the error, its time, the largest response

    def arrays(self) -> dict[str, Floats]:
        """Views of all that changes."""
        return {"sampling-carried": self._carried, "sampling-worst": self._worst}

    def _telling_cells(self) -> Array:
        equations, domain = self._equations, self._equations.domain
        chosen = [np.linspace(0, domain.cells - 1, _CELLS + 2)[1:-1].astype(int)]
        parts = equations.static_parts([each.local for each in self._forced])
        for part in (*parts, *([] if domain.habitat is None else [formula.ONE])):
            values = np.broadcast_to(equations.in_habitat(part), domain.shape)
            chosen.append(np.array([values.argmax(), values.argmin()]))
        cells = np.unique(np.concatenate(chosen))
        return cells if domain.habitat is None else cells[np.ravel(domain.habitat)[cells] > 0]

    def _mesh(self, start: float, end: float) -> _Mesh | None:
        step, origin, marks = self._step, self._origin, self._landmarks
        first, last = ((t - origin) / step for t in (start, min(end, self._end)))
        first, last = round(first), round(last) if end < self._end else last
        if last < first + 1e-6:
            return None
        at = (marks.at - origin) / step
        here = (at > first - _NEAR) & (at < last + _NEAR)
        near = np.unique(np.floor(at[here]))[:, None] + np.arange(-_NEAR, _NEAR + 2)
        counts = np.append(near, np.linspace(first, last, _PIECES + 1).round())
        counts = np.append(np.unique(counts[(counts >= first) & (counts < last - 1e-6)]), last)
        edges = origin + counts * step
        graded = marks.at[here & ~marks.switch, None] + step * _GRADED
        cuts = np.append(marks.at[here], graded)
        cuts = np.unique(np.append(edges, cuts[(cuts > edges[0]) & (cuts < edges[-1])]))
        widths = np.diff(cuts)[:, None]
        nodes, weights = cuts[:-1, None] + widths * _GAUSS[0], widths * _GAUSS[1]
        firsts = nodes.shape[1] * np.searchsorted(cuts, edges[:-1])
        return _Mesh(counts, edges, nodes.ravel(), weights.ravel(), firsts)

    def _errors(self, mesh: _Mesh, f: _OfTime, exact: Floats) -> tuple[Floats, Floats]:
        """The rule's error in each block, and how much of their sum a delay explains."""
        step, lengths, ends = self._step, np.diff(mesh.counts), f(mesh.edges)
        stages = ((self._origin + (mesh.counts[:-1] + c * lengths) * step) for c, _ in self._rule)
        taken = sum(b * f(t) for (_, b), t in zip(self._rule, stages, strict=True))
        bias = sum(b * c for c, b in self._rule) - 0.5
        errors = np.where(
            lengths > 1.5, bias * step * np.diff(ends), taken * lengths * step - exact
        )
        before, after = (abs(f(mesh.edges[1:] + side * 1e-6 * step)) for side in (-1, 1))
        return errors, 0.5 * step * np.maximum(before, after)

    def follow(
        self, fields: Mapping[str, Array], maps: Mapping[str, Array], start: float, end: float
    ) -> None:
        """Add the errors in the reactions between two watches, from the densities at the later."""
        if not self._forced or not (mesh := self._mesh(start, end)):
            return
        domain = self._equations.domain
        known: dict[str, Array | float] = {**self._reactions.constants}
        for key, values in {**fields, **domain.places(), **maps}.items():
            known[key] = np.broadcast_to(values, domain.shape).flat[self._cells][:, None]
        slowest = self._slowest_fading(known, end)
        for k, each in enumerate(self._forced):
            self._follow_one(k, known, mesh, slowest, float(abs(fields[each.name]).max()))

    def _slowest_fading(self, known: Mapping[str, Array | float], time: float) -> Floats:
        """In each cell. A population may be regulated through others, and not by itself."""
        reactions, places = self._reactions, {**known, "t": time}
        u = np.array([known[label] for label in reactions.populations])
        growth = np.moveaxis(np.where(u > 0, reactions.rates(u, places) / u, 0), 0, -1)
        own = np.diag([_logarithmic(each) for each in reactions.equations]) * growth[..., None]
        matrices = np.nan_to_num(reactions.jacobian(u, places) - own, nan=0, posinf=0, neginf=0)
        return np.asarray(-np.linalg.eigvals(matrices).real.max(axis=-1))

    def _follow_one(
        self, k: int, known: Mapping[str, Array | float], mesh: _Mesh, slowest: Floats, size: float
    ) -> None:
        """Errors in a rate that is per capita are errors in the logarithm of the density.

        Those count by a cell's share of the highest density on the grid, which is `size`.
        """

        def of_time(tree: Node) -> _OfTime:
            evaluate = formula.evaluator([tree])

            def f(times: Floats) -> Floats:
                (values,) = evaluate({**known, "t": times})
                shape = len(self._cells), len(times)
                return np.broadcast_to(np.where(np.isfinite(values), values, 0.0), shape)

            return f

        each = self._forced[k]
        label, u, logarithmic = each.name, name(each.name), _logarithmic(each)
        rate = each.local / u if logarithmic and not each.per_capita else each.local
        damping = -formula.differentiate(rate, label) * (u if logarithmic else formula.ONE)
        f = of_time(rate)
        values, widths = f(mesh.nodes), np.diff(mesh.edges)
        exact = mesh.integrals(values)
        errors, delay = self._errors(mesh, f, exact)
        if logarithmic:  # a change that is well sampled may still be too fast
            values = values - exact.sum(axis=1, keepdims=True) / widths.sum()
            z = np.clip(self._step * values, -2, 2)
            errors += mesh.integrals(error_constant(self._scheme) * z**self._scheme.order * values)
        fading = mesh.integrals(of_time(damping)(mesh.nodes)).sum(axis=1, keepdims=True)
        fading = np.maximum(fading / widths.sum(), slowest).clip(1e-100) * widths
        if logarithmic and self._travels:  # immigrants replace those who die in a passing sink
            fading = np.maximum(fading, -exact)
            # An edge reaches each cell early or late by part of a step, and neighbours even it out.
            late = self._step * np.ptp(values, axis=1)
            delay = delay + np.minimum(late, 0.1 * abs(values) @ mesh.weights)[:, None]
        terms = np.stack([errors, exact]) * (-np.expm1(-fading) / fading)
        sums = _faded_sums(terms, np.exp(-fading), self._carried[:, k])
        self._carried[:, k] = sums[..., -1]
        lasting = np.maximum(abs(sums[0]) - delay, 0)
        if logarithmic:
            lasting *= np.abs(known[label]) / (size or 1.0)
        worst = self._worst[:, k]
        if lasting.max() > worst[0]:
            by_time = lasting.max(axis=0)
            worst[:2] = by_time.max(), mesh.edges[1 + np.argmax(by_time > 0.9 * by_time.max())]
        worst[2] = max(worst[2], abs(sums[1]).max())

    def verdict(self, scales: Mapping[str, float]) -> Missed:
        """The worst, given the largest density that each population was seen to have."""
        found = [Missed(0.0, 0.0, ""), *self._in_movement()]
        for each, (error, time, response) in zip(self._forced, self._worst.T, strict=True):
            if not _logarithmic(each):
                error /= max(scales[each.name], response)
            found.append(Missed(float(error), float(time), f"the rate of '{each.name}'"))
        return max(found)

    def _in_movement(self) -> list[Missed]:
        """Diffusion, currents and sides are each measured against their own integral."""
        equations = self._equations
        trees = [*equations.slopes, *(term.tree for term in equations.auxiliaries.values())]
        reacting = set(formula.walk(*(each.local for each in self._forced)))
        parts = [
            p for p in formula.hoistable(trees, {"t"}, equations.constants) if p not in reacting
        ]
        if not (parts and equations.domain.shape and (mesh := self._mesh(self._origin, self._end))):
            return []
        evaluate = formula.evaluator(parts)

        def f(times: Floats) -> Floats:
            values = np.array(evaluate({**equations.constants, "t": times}), float)
            return np.where(np.isfinite(values), values, 0.0)

        values = f(mesh.nodes)
        errors, delay = self._errors(mesh, f, mesh.integrals(values))
        totals = (abs(values) @ mesh.weights + 1e-300)[:, None]
        shares = ((abs(errors.cumsum(axis=1)) - delay) / totals).max(axis=0)
        time = mesh.edges[1 + np.argmax(shares >= 0.9 * shares.max())]
        return [Missed(float(shares.max()), float(time), "the movement or the sides")]
