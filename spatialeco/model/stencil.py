"""Differences between a cell and its four neighbours, as formulas.

First derivatives are differences of values at a cell's faces, so ddx(u*ddx(v)) is a difference
of fluxes and conserves u. A ghost cell beyond each side makes the face there carry the boundary
condition. Whatever cannot be had from the neighbours alone (a mean, a convolution, a delay, a
limited slope, a higher or mixed derivative) becomes an *auxiliary* field, computed beforehand at
every stage. On a network a patch has no faces, and lap() is such a field too.
"""

from collections.abc import Callable, Mapping
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.domain import Grid, Side
from spatialeco.formula import ONE, ZERO, Node, apply, name, total, where
from spatialeco.model.delays import delays_in
from spatialeco.model.equations import Model
from spatialeco.numerics import Array
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.sides import Condition, condition
from spatialeco.spec.space import SIDES

HABITAT = name("@habitat")  # 1 in a cell that can hold life
COMPETING = name("@competing")  # 1 once the spin-up is over
SHARED = name("@shared")  # 0 while later types get nothing from sides, being kept rare
SLOPE = "slope"  # the `op` of an auxiliary field that holds a limited slope
REACTION = "reaction"  # that of one with a population's reaction, for its limiter
DIRECTIONS = {(0, -1): "west", (0, 1): "east", (1, -1): "south", (1, 1): "north"}
_DERIVATIVES = ("ddx", "ddy")
_FEW_CELLS = 100_000  # for which all the intermediate arrays of a formula may be held at once
_GAUSS = (0.5 - 0.5 / 3**0.5, 0.5 + 0.5 / 3**0.5)
_hoistable = lru_cache(maxsize=256)(formula.hoistable)


class GhostRule(NamedTuple):
    """The ghost cell beyond a side is factor*edge + offset. A factor of 0 stands for periodic."""

    factor: float
    offset: float = 0.0

    @property
    def held(self) -> bool:
        """Whether the side is at a fixed value."""
        return self.factor < 0


class Auxiliary(NamedTuple):
    """A field that is computed before the slopes."""

    tree: Node  # its value in one cell, before any mean or convolution
    op: str  # the operator that it stands for
    kernel: Node | None = None
    lag: Node | None = None  # of delayed(), whose `tree` is a population's name; it is above 0
    of: str = ""  # the population whose limiter it serves
    linked: bool = False  # whether it is the Laplacian of `tree` over a network's links


def neighbour(label: str, direction: str) -> Node:
    """The name of a field's value in another cell, or at another stage of a step."""
    return name(f"{label}@{direction}")


def field_of(label: str) -> str:
    """The field that a name refers to, in its own cell or in another."""
    field, _, direction = label.rpartition("@")
    return field if field and direction in DIRECTIONS.values() else label


class Stencil:
    """Writes operators as formulas of a cell and its neighbours. Names with '@' are not the user's.

    Besides parameters, t, fields and their neighbours, the trees hold sub-formulas that vary
    over space alone. `static_value` gives those as arrays.
    """

    def __init__(self, model: Model[PdeSpec]) -> None:
        self.model, self.spec, self.domain = model, model.spec, model.domain
        grid = self.domain if isinstance(self.domain, Grid) else None
        self.axes, self.spacing = (grid.axes, grid.spacing) if grid else ((), ())
        self.linked = grid is None  # whether movement is along links
        self.populations = [equation.name for equation in model.equations]
        self.habitat = self.domain.habitat
        self.absorbing_edge = grid is not None and grid.edge is Side.ABSORBING
        self.constants = model.constants | self.switches(True, True)
        self.constants |= {f"@h{axis}": h for axis, h in enumerate(self.spacing)}
        self.auxiliaries: dict[str, Auxiliary] = {}
        self._replaced: dict[Node, Node] = {}
        self._places = frozenset({*self.spec.places, HABITAT.name})

    @property
    def grid(self) -> Grid:
        """The domain, for what only a grid has."""
        return self.model.grid

    @staticmethod
    def switches(types: bool, held: bool) -> dict[str, float]:
        """The constants that say whether later types are present, and get anything from sides."""
        return {COMPETING.name: float(types), SHARED.name: float(held)}

    def argument(self, tree: Node, label: str) -> Node:
        """A number becomes a constant by name, so that changing it needs no new kernel."""
        if tree.op != "number" or tree is ZERO:
            return tree
        self.constants[label] = tree.value
        return name(label)

    # ---- Differences ----

    def faces(self) -> list[tuple[int, int]]:
        """Each face of a cell, as its axis and -1 or 1."""
        return [face for face in DIRECTIONS if face[0] < len(self.spacing)]

    def at_centre(self, tree: Node) -> Node:
        """A formula at a cell's centre, with its operators written out."""
        operators = formula.operators(tree)
        for node in operators:
            if node not in self._replaced:
                self._replaced[node] = self._operator(node)
        return formula.substitute(tree, {node: self._replaced[node] for node in operators})

    def _operator(self, node: Node) -> Node:
        inside = node.args[0]
        if node.op == "cumulative":
            return self.auxiliary(Auxiliary(self.at_centre(inside), node.op))
        if node.op in ("mean", "convolve"):
            kernel = node.args[1] if node.op == "convolve" else None
            return self.auxiliary(Auxiliary(self.at_centre(inside), node.op, kernel))
        if self.linked:
            return self.over_links(self.at_centre(inside))
        inside = self.for_faces(inside, node.op)
        if node.op == "lap":
            return self.laplacian(inside, ONE)
        axis = _DERIVATIVES.index(node.op)
        west, east = (self.at_face(inside, axis, sign) for sign in (-1, 1))
        return (east - west) / name(f"@h{axis}")

    def over_links(self, tree: Node) -> Node:
        """A network's Laplacian of a formula without operators."""
        return self.auxiliary(Auxiliary(tree, "lap", linked=True))

    def with_past(self, tree: Node) -> Node:
        """The formula with a field for each delayed density."""
        fields = {
            node: self.auxiliary(Auxiliary(node.args[0], node.op, lag=node.args[1]))
            if delay.lag
            else node.args[0]
            for node, delay in delays_in([tree], self.constants).items()
        }
        return formula.substitute(tree, fields) if fields else tree

    def for_faces(self, tree: Node, derivative: str) -> Node:
        """The formula with a field for each operator, but for plain first ones of this kind."""
        stored = {
            inner: self._stored(inner)
            for inner in formula.operators(tree)
            if derivative == "lap" or inner.op != derivative or formula.operators(inner.args[0])
        }
        return formula.substitute(tree, stored)

    def _stored(self, node: Node) -> Node:
        value = self.at_centre(node)
        return (
            value if value.name in self.auxiliaries else self.auxiliary(Auxiliary(value, node.op))
        )

    def auxiliary(self, auxiliary: Auxiliary) -> Node:
        """The name of that field, which is added if it is new."""
        for label, existing in self.auxiliaries.items():
            if existing == auxiliary:
                return name(label)
        self.auxiliaries[label := f"@a{len(self.auxiliaries)}"] = auxiliary
        return name(label)

    def laplacian(self, u: Node, factor: Node) -> Node:
        """Of a formula without operators, times a factor that is the same everywhere."""
        if factor is ZERO or self.is_uniform(u):
            return ZERO
        if u.op == "+":
            return total(self.laplacian(term, factor) for term in u.args)
        if not self._is_field(u):
            return factor * total(
                sign * self.gradient(u, axis, sign) / name(f"@h{axis}")
                for axis, sign in self.faces()
            )
        square = len(set(self.spacing)) == 1
        groups = [self.faces()] if square else [self.faces()[:2], self.faces()[2:]]
        term = ZERO
        for faces in groups:
            pairs = [self._beside(u, *face) for face in faces]
            around = total(pairs[i] + pairs[i + 1] for i in range(0, len(pairs), 2))
            weight = len(faces) - total(self.echo(u, *face) for face in faces)
            term = term + factor / name(f"@h{faces[0][0]}") ** 2 * (around - weight * u)
        return term

    def gradient(self, tree: Node, axis: int, sign: int) -> Node:
        """The derivative across a face. At a side it runs from the centre to the side itself."""
        if tree.op == "+":
            return total(self.gradient(term, axis, sign) for term in tree.args)
        rise = self.next(tree, axis, sign) - tree
        if not self._is_field(tree) and (inside := self.open(axis, sign)) is not ONE:
            to_side = self._rise_at_side(tree, axis, sign)
            held = self.exposed(tree, axis, sign) if self.fields_in(tree) else ONE
            rise = where(inside, rise, ZERO if held is ZERO else where(held, to_side, 0))
        return (rise if sign > 0 else -rise) / name(f"@h{axis}")

    def _rise_at_side(self, tree: Node, axis: int, sign: int) -> Node:
        """A formula's slope outwards through a side or a habitat's edge, times the cell's width."""
        fields, at_side = self.fields_in(tree), self.at_face(tree, axis, sign)
        if not fields and not {*formula.names(tree)} & {*self.spec.maps}:
            return 3 * at_side - 4 * tree + self.at_face(tree, axis, -sign)
        rise = 2 * (at_side - tree)
        if not any(self._has_flux(label, axis, sign) for label in fields):
            return rise
        # A flux gives the slope at the side itself, so the chain rule is second order there.
        steps = {label: self.next(name(label), axis, sign) - name(label) for label in fields}
        steps["xy"[axis]] = sign * name(f"@h{axis}")
        chained = total(
            self.at_face(formula.differentiate(tree, label), axis, sign) * step
            for label, step in steps.items()
        )
        return where(self.side(axis, sign), chained, rise)

    def _beside(self, u: Node, axis: int, sign: int) -> Node:
        """A field in the next cell. Outside the habitat that is 0, for an auxiliary field too."""
        value = neighbour(u.name, DIRECTIONS[axis, sign])
        if self.habitat is None or u.name not in self.auxiliaries:
            return value
        return where(apply("next", HABITAT, axis, sign), value, 0)

    def next(self, tree: Node, axis: int, sign: int) -> Node:
        """A formula without operators, in the next cell."""
        moved = {}
        for node in map(name, formula.names(tree)):
            if self._is_field(node):
                beyond = self._beside(node, axis, sign)
                moved[node] = beyond + self.echo(node, axis, sign) * node
            elif node.name in self._places:
                moved[node] = apply("next", node, axis, sign)
        return formula.substitute(tree, moved)

    def at_face(self, tree: Node, axis: int, sign: int) -> Node:
        """A formula at a face. Its only operators are derivatives across that face."""
        moved = {node: self.gradient(node.args[0], axis, sign) for node in formula.operators(tree)}
        for node in map(name, formula.names(tree)):
            if node.name == "xy"[axis]:
                moved[node] = apply("face", node, axis, sign)
            elif self._is_field(node) or node.name in self._places:
                moved[node] = 0.5 * (node + self.next(node, axis, sign))
        return formula.substitute(tree, moved)

    def face_diffusion(self, u: Node, diffusion: Node, axis: int, sign: int) -> Node:
        """Media in series take the harmonic mean, so a cell with no diffusion is a barrier.

        A coefficient that depends on density takes the plain mean, or no front could advance. Where
        `u` is held, the mean is over the half cell next to the side, by Gauss's two points.
        """
        if self.is_uniform(diffusion):
            return diffusion
        here, there = diffusion, self.next(diffusion, axis, sign)
        if (inside := self.open(axis, sign)) is not ONE:
            held, own = self.held(u, axis, sign), diffusion
            if held is not ZERO:
                near, far = (self._towards(diffusion, axis, sign, share) for share in _GAUSS)
                here, own = where(held, near, diffusion), where(held, far, diffusion)
            there = where(inside, there, own)
        if self.fields_in(diffusion):
            return 0.5 * (here + there)
        return where(apply(">", here * there, 0), 2 * (here * there) / (here + there), 0)

    def _towards(self, tree: Node, axis: int, sign: int, share: float) -> Node:
        """A formula without operators, part of the way to a side. Maps keep the cell's value."""
        moved = [name(label) for label in (*self.fields_in(tree), "xy"[axis])]
        return formula.substitute(
            tree, {n: (1 - share) * n + share * self.at_face(n, axis, sign) for n in moved}
        )

    # ---- Sides and habitat edges ----

    def _edge(self, axis: int, sign: int) -> Node:
        """1 where the next cell is inside the domain but not habitat."""
        if self.habitat is None:
            return ZERO
        return (1 - apply("next", HABITAT, axis, sign)) * HABITAT

    def side(self, axis: int, sign: int) -> Node:
        """1 where the face is a side of the domain."""
        return ZERO if self.grid.periodic(axis) else apply("side", name("xy"[axis]), axis, sign)

    def open(self, axis: int, sign: int) -> Node:
        """1 where the face lies between two cells of the habitat."""
        return ONE - (self.side(axis, sign) + self._edge(axis, sign))

    def echo(self, u: Node, axis: int, sign: int) -> Node:
        """A cell outside the habitat holds 0, but stands for this multiple of its neighbour."""
        parity = self.parity(u.name, axis, self.absorbing_edge)
        return self._edge(axis, sign) if parity > 0 else -self._edge(axis, sign)

    def held(self, tree: Node, axis: int, sign: int) -> Node:
        """1 where the face holds some field of the formula at a fixed value."""
        fixed = any(self.ghost(label, axis, sign).held for label in self.fields_in(tree))
        side = self.side(axis, sign) if fixed else ZERO
        return side + (self._edge(axis, sign) if self.absorbing_edge else ZERO)

    def exposed(self, tree: Node, axis: int, sign: int) -> Node:
        """1 where the face holds some field of the formula, or sets its flux: it has a gradient."""
        sloping = any(self.is_exposed(label, axis, sign) for label in self.fields_in(tree))
        side = self.side(axis, sign) if sloping else ZERO
        return side + (self._edge(axis, sign) if self.absorbing_edge else ZERO)

    def is_exposed(self, label: str, axis: int, sign: int) -> bool:
        """Whether a field has a gradient at a side that is not periodic."""
        if label in self.auxiliaries and self.is_extrapolated(label, axis, sign):
            return True
        return self._has_flux(label, axis, sign) or self.ghost(label, axis, sign).held

    def _has_flux(self, label: str, axis: int, sign: int) -> bool:
        return label in self.populations and self.condition(label, axis, sign).kind == "flux"

    def is_extrapolated(self, label: str, axis: int, sign: int) -> bool:
        """Whether nothing is known of an auxiliary field at a side, so that its trend goes on."""
        term = self.auxiliaries[label]
        if term.op == "cumulative":
            return not self.grid.periodic(axis)
        if term.op not in (*_DERIVATIVES, "delayed"):
            return False
        return any(self.condition(u, axis, sign).written for u in self._sources(label))

    def condition(self, label: str, axis: int, sign: int) -> Condition:
        """What a side does to a population."""
        population = self.spec.model.populations[self.populations.index(label)]
        return condition(self.spec, SIDES[axis][sign > 0], population)

    def _sources(self, label: str) -> list[str]:
        """The populations in an auxiliary field's own formula, whether delayed or not."""
        used = []
        for key in map(field_of, formula.names(self.auxiliaries[label].tree)):
            past = self.auxiliaries.get(key)
            used.append(past.tree.name if past and past.lag else key)
        return [key for key in used if key in self.populations]

    def parity(self, label: str, axis: int, fixed: bool) -> float:
        """1 if a field mirrors at a side, and -1 if it passes through a fixed value there."""
        op = self.auxiliaries[label].op if label in self.auxiliaries else ""
        if op not in ("", *formula.DERIVATIVES, "delayed"):
            return 1.0
        return -1.0 if fixed != (op == _DERIVATIVES[axis]) else 1.0

    def ghost(self, label: str, axis: int, sign: int, alone: bool = False) -> GhostRule:
        """For a field at one side. If first types are `alone`, a fixed side holds no others."""
        if axis >= len(self.spacing):
            return GhostRule(1.0)
        if self.grid.periodic(axis):
            return GhostRule(0.0)
        if label in self.auxiliaries and self.auxiliaries[label].lag:
            return self.ghost(self.auxiliaries[label].tree.name, axis, sign, alone)
        if label in self.auxiliaries:
            fixed = any(self.ghost(u, axis, sign).held for u in self._sources(label))
            return GhostRule(self.parity(label, axis, fixed))
        population = self.spec.model.populations[self.populations.index(label)]
        value = self.spec.held(SIDES[axis][sign > 0], population, alone)
        return GhostRule(1.0) if value is None else GhostRule(-1.0, 2 * value)

    def ghosts(self, labels: list[str], alone: bool = False) -> Array:
        """The factors and the offsets of `ghost`, by side (west, east, south, north) and field."""
        rules = [[self.ghost(label, *face, alone) for label in labels] for face in DIRECTIONS]
        return np.array(rules, float).reshape(4, len(labels), 2).transpose(2, 0, 1).copy()

    # ---- What a sub-formula depends on ----

    def _is_field(self, node: Node) -> bool:
        return node.name in self.populations or node.name in self.auxiliaries

    def fields_in(self, tree: Node) -> list[str]:
        """The populations and auxiliary fields that a formula uses in its own cell."""
        return [label for label in formula.names(tree) if self._is_field(name(label))]

    def is_uniform(self, tree: Node) -> bool:
        """Whether a formula depends on parameters and t at most."""
        return all(label in self.constants or label == "t" for label in formula.names(tree))

    def is_static(self, tree: Node) -> bool:
        """Whether a formula depends on parameters and position at most."""
        return all(key in self.constants or key in self._places for key in formula.names(tree))

    def static_parts(self, trees: list[Node]) -> list[Node]:
        """The largest sub-formulas that vary over space and nothing else."""
        fixed = frozenset(self.constants.keys() - {COMPETING.name, SHARED.name})
        return [*_hoistable(tuple(trees), self._places, fixed)]

    def in_habitat(self, tree: Node) -> Array:
        """The `static_value`, with 0 outside the habitat."""
        return self.static_value(tree if self.habitat is None else where(HABITAT, tree, 0))

    def static_value(self, tree: Node, maps: Mapping[str, Array] | None = None) -> Array:
        """An array that broadcasts to the grid. `maps` has the values of any that have changed."""
        values = {**self.constants, **self._fixed_places, **(maps or {})}
        if maps and self.domain.cells <= _FEW_CELLS:  # noise asks again at every draw
            if tree not in self._evaluators:
                self._evaluators[tree] = formula.evaluator([tree], self._on_places)
            return np.asarray(self._evaluators[tree](values)[0])
        return np.asarray(formula.evaluate_large(tree, values, self._on_places))

    @cached_property
    def _fixed_places(self) -> dict[str, object]:
        return {**self.domain.places(), HABITAT.name: self.habitat}

    @cached_property
    def _evaluators(self) -> dict[Node, formula.Evaluator]:
        return {}

    @cached_property
    def _on_places(self) -> dict[str, Callable[..., Array]]:
        """The functions that move a static formula to a neighbour, a face or a side."""

        def following(field: Array, axis: float, sign: float) -> Array:
            if field.shape[-1 - int(axis)] == 1:  # it does not vary along this axis
                return field
            beside = self.grid.axes[int(axis)].shifted(int(sign))
            return field.take(np.where(beside < 0, np.arange(len(beside)), beside), -1 - int(axis))

        def face(centres: Array, axis: float, sign: float) -> Array:
            half = self.spacing[int(axis)] / 2
            if sign > 0 and self.grid.periodic(int(axis)):  # one position for the seam
                return following(centres - half, axis, sign)
            return centres + sign * half

        def side(centres: Array, axis: float, sign: float) -> Array:
            return (centres == (centres.max() if sign > 0 else centres.min())) * 1.0

        return {"next": following, "face": face, "side": side}
