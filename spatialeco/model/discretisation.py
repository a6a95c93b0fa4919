"""A model's equations as formulas of one cell and its four neighbours.

First derivatives are differences of values at a cell's faces, so ddx(u*ddx(v)) is a difference
of fluxes and conserves u. A ghost cell beyond each side makes the face there carry the boundary
condition. Whatever cannot be had from the neighbours alone (a mean, a convolution, a delay, a
higher or mixed derivative) becomes an *auxiliary* field, computed beforehand at every stage.
"""

from typing import NamedTuple

import numpy as np

from spatialeco import formula
from spatialeco.domain import Side
from spatialeco.formula import ONE, ZERO, Node, apply, name, total, where
from spatialeco.formula.signs import Signs
from spatialeco.model.delays import delays_in
from spatialeco.model.equations import Equation, Model
from spatialeco.model.rarity import if_present
from spatialeco.numerics import Array
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.space import SIDES

HABITAT = name("@habitat")  # 1 in a cell that can hold life
COMPETING = name("@competing")  # 1 once the spin-up is over
DIRECTIONS = {(0, -1): "west", (0, 1): "east", (1, -1): "south", (1, 1): "north"}
_DERIVATIVES = ("ddx", "ddy")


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


def neighbour(label: str, direction: str) -> Node:
    """The name of a field's value in another cell, or at another stage of a step."""
    return name(f"{label}@{direction}")


class Discretisation:
    """`slopes` holds du/dt of each population. Names with '@' cannot clash with the user's.

    Besides parameters, t, fields and their neighbours, the trees hold sub-formulas that vary
    over space alone. `static_value` gives those as arrays.
    """

    def __init__(self, model: Model[PdeSpec]) -> None:
        self.model, self.spec, self.grid = model, model.spec, model.grid
        self.populations = [equation.name for equation in model.equations]
        self.habitat, self.spacing = self.grid.habitat, self.grid.spacing
        self.absorbing_edge = self.grid.edge is Side.ABSORBING
        self.frame_speed = float(self.spec.space.frame_speed) if self.spec.space else 0.0
        self.constants = model.constants | {COMPETING.name: 1.0}
        self.constants |= {f"@h{axis}": h for axis, h in enumerate(self.spacing)}
        self.auxiliaries: dict[str, Auxiliary] = {}
        self._replaced: dict[Node, Node] = {}
        self._places = {*self.spec.places, HABITAT.name}
        self.non_negative = [equation.name for equation in model.equations if equation.per_capita]
        self.signs = Signs(self.constants, self.non_negative)
        self.slopes = [self._slope(equation) for equation in model.equations]

    # ---- The terms ----

    def _slope(self, equation: Equation) -> Node:
        equation = equation.rewritten(self._with_past)
        slope = self._at_centre(equation.local)
        if equation.per_capita:
            growth = slope if self.signs.defined(slope) else if_present(equation.name, slope)
            slope = name(equation.name) * growth
        elif not equation.population.first:  # a source term must not bring it into the spin-up
            slope = where(COMPETING, slope, 0)
        slope = slope + self._transport(equation)
        return slope if self.habitat is None else where(HABITAT, slope, 0)

    def _with_past(self, tree: Node) -> Node:
        """The formula with a field for each delayed density."""
        fields = {
            node: self._auxiliary(Auxiliary(node.args[0], node.op, lag=node.args[1]))
            if delay.lag
            else node.args[0]
            for node, delay in delays_in([tree], self.constants).items()
        }
        return formula.substitute(tree, fields) if fields else tree

    def _transport(self, equation: Equation) -> Node:
        if not self.grid.axes:
            return ZERO
        u = name(equation.name)
        diffusion, term = self._argument(equation.diffusion, f"{u.name}@D"), ZERO
        if self._is_uniform(diffusion) and not equation.velocity:
            term = self._laplacian(u, diffusion)
        else:
            for axis, sign in self._faces():
                if equation.velocity:
                    velocity = self._argument(equation.velocity[axis], f"{u.name}@v{axis}")
                    gain = self._carried_in(u, velocity, diffusion, axis, sign)
                else:
                    gradient = sign * self._gradient(u, axis, sign)
                    gain = self.face_diffusion(diffusion, axis, sign) * gradient
                term = term + gain / name(f"@h{axis}")
        if self.frame_speed:
            speed = self._argument(formula.number(self.frame_speed), "@frame")
            term = term + speed / (2 * name("@h0")) * (self._next(u, 0, 1) - self._next(u, 0, -1))
        return term

    def _argument(self, tree: Node, label: str) -> Node:
        """A number becomes a constant by name, so that changing it needs no new kernel."""
        if tree.op != "number" or tree is ZERO:
            return tree
        self.constants[label] = tree.value
        return name(label)

    def face_diffusion(self, diffusion: Node, axis: int, sign: int) -> Node:
        """Media in series take the harmonic mean, so a cell with no diffusion is a barrier.

        A coefficient that depends on density takes the plain mean, or no front could advance.
        """
        if self._is_uniform(diffusion):
            return diffusion
        here = diffusion
        there = self._next(diffusion, axis, sign)
        if (inside := self._open(axis, sign)) is not ONE:
            there = where(inside, there, here)
        if self._fields_in(diffusion):
            return 0.5 * (here + there)
        return where(apply(">", here * there, 0), 2 * (here * there) / (here + there), 0)

    def _carried_in(self, u: Node, velocity: Node, diffusion: Node, axis: int, sign: int) -> Node:
        """What a current and diffusion together bring in through a face, if it does not reflect.

        Differences are centred, and upwind where that would take more from a cell than it has
        (Spalding's hybrid scheme), so densities stay positive.
        """
        outwards = sign * self._at_face(velocity, axis, sign)
        mixing = self.face_diffusion(diffusion, axis, sign) / name(f"@h{axis}")
        passable = self._open(axis, sign)
        rates = [
            apply("max", apply("max", speed, 0), mixing + 0.5 * speed)
            for speed in (-outwards, outwards)
        ]
        if passable is not ONE:
            rates = [where(passable + self._held(u, axis, sign), rate, 0) for rate in rates]
        return rates[0] * self._next(u, axis, sign) - rates[1] * u

    def exchange_rates(self, label: str, diffusion: Node, axis: int) -> list[Array]:
        """Static diffusion as rates: with the cell behind, the one ahead, and fixed sides."""
        passed, lost = [], ZERO
        living = ONE if self.habitat is None else HABITAT
        for sign in (-1, 1):
            rate = living * self.face_diffusion(diffusion, axis, sign) / name(f"@h{axis}") ** 2
            passed.append(rate * self._open(axis, sign))
            lost = lost + 2 * rate * self._held(name(label), axis, sign)
        return [self.static_value(tree) for tree in (*passed, lost)]

    # ---- Differences ----

    def _faces(self) -> list[tuple[int, int]]:
        return [face for face in DIRECTIONS if face[0] < len(self.spacing)]

    def _at_centre(self, tree: Node) -> Node:
        operators = formula.operators(tree)
        for node in operators:
            if node not in self._replaced:
                self._replaced[node] = self._operator(node)
        return formula.substitute(tree, {node: self._replaced[node] for node in operators})

    def _operator(self, node: Node) -> Node:
        inside = node.args[0]
        if node.op in ("mean", "convolve"):
            kernel = node.args[1] if node.op == "convolve" else None
            return self._auxiliary(Auxiliary(self._at_centre(inside), node.op, kernel))
        stored = {
            inner: self._stored(inner)
            for inner in formula.operators(inside)
            if node.op == "lap" or inner.op != node.op or formula.operators(inner.args[0])
        }
        inside = formula.substitute(inside, stored)
        if node.op == "lap":
            return self._laplacian(inside, ONE)
        axis = _DERIVATIVES.index(node.op)
        west, east = (self._at_face(inside, axis, sign) for sign in (-1, 1))
        return (east - west) / name(f"@h{axis}")

    def _stored(self, node: Node) -> Node:
        value = self._at_centre(node)
        return (
            value if value.name in self.auxiliaries else self._auxiliary(Auxiliary(value, node.op))
        )

    def _auxiliary(self, auxiliary: Auxiliary) -> Node:
        for label, existing in self.auxiliaries.items():
            if existing == auxiliary:
                return name(label)
        self.auxiliaries[label := f"@a{len(self.auxiliaries)}"] = auxiliary
        return name(label)

    def _laplacian(self, u: Node, factor: Node) -> Node:
        if factor is ZERO or self._is_uniform(u):
            return ZERO
        if u.op == "+":
            return total(self._laplacian(term, factor) for term in u.args)
        if not self._is_field(u):
            return factor * total(
                sign * self._gradient(u, axis, sign) / name(f"@h{axis}")
                for axis, sign in self._faces()
            )
        square = len(set(self.spacing)) == 1
        groups = [self._faces()] if square else [self._faces()[:2], self._faces()[2:]]
        term = ZERO
        for faces in groups:
            pairs = [self._beside(u, *face) for face in faces]
            around = total(pairs[i] + pairs[i + 1] for i in range(0, len(pairs), 2))
            weight = len(faces) - total(self._echo(u, *face) for face in faces)
            term = term + factor / name(f"@h{faces[0][0]}") ** 2 * (around - weight * u)
        return term

    def _gradient(self, tree: Node, axis: int, sign: int) -> Node:
        """The derivative across a face. At a side it runs from the centre to the side itself."""
        if tree.op == "+":
            return total(self._gradient(term, axis, sign) for term in tree.args)
        rise = self._next(tree, axis, sign) - tree
        if not self._is_field(tree) and (inside := self._open(axis, sign)) is not ONE:
            to_side = 2 * (self._at_face(tree, axis, sign) - tree)
            held = self._held(tree, axis, sign) if self._fields_in(tree) else ONE
            rise = where(inside, rise, ZERO if held is ZERO else where(held, to_side, 0))
        return (rise if sign > 0 else -rise) / name(f"@h{axis}")

    def _beside(self, u: Node, axis: int, sign: int) -> Node:
        """A field in the next cell. Outside the habitat that is 0, for an auxiliary field too."""
        value = neighbour(u.name, DIRECTIONS[axis, sign])
        if self.habitat is None or u.name not in self.auxiliaries:
            return value
        return where(apply("next", HABITAT, axis, sign), value, 0)

    def _next(self, tree: Node, axis: int, sign: int) -> Node:
        """A formula without operators, in the next cell."""
        moved = {}
        for node in map(name, formula.names(tree)):
            if self._is_field(node):
                beyond = self._beside(node, axis, sign)
                moved[node] = beyond + self._echo(node, axis, sign) * node
            elif node.name in self._places:
                moved[node] = apply("next", node, axis, sign)
        return formula.substitute(tree, moved)

    def _at_face(self, tree: Node, axis: int, sign: int) -> Node:
        """A formula at a face. Its only operators are derivatives across that face."""
        moved = {node: self._gradient(node.args[0], axis, sign) for node in formula.operators(tree)}
        for node in map(name, formula.names(tree)):
            if node.name == "xy"[axis]:
                moved[node] = apply("face", node, axis, sign)
            elif self._is_field(node) or node.name in self._places:
                moved[node] = 0.5 * (node + self._next(node, axis, sign))
        return formula.substitute(tree, moved)

    # ---- Sides and habitat edges ----

    def _edge(self, axis: int, sign: int) -> Node:
        """1 where the next cell is inside the domain but not habitat."""
        if self.habitat is None:
            return ZERO
        return (1 - apply("next", HABITAT, axis, sign)) * HABITAT

    def _side(self, axis: int, sign: int) -> Node:
        """1 where the face is a side of the domain."""
        return ZERO if self.grid.periodic(axis) else apply("side", name("xy"[axis]), axis, sign)

    def _open(self, axis: int, sign: int) -> Node:
        return ONE - (self._side(axis, sign) + self._edge(axis, sign))

    def _echo(self, u: Node, axis: int, sign: int) -> Node:
        """A cell outside the habitat holds 0, but stands for this multiple of its neighbour."""
        parity = self.parity(u.name, axis, self.absorbing_edge)
        return self._edge(axis, sign) if parity > 0 else -self._edge(axis, sign)

    def _held(self, tree: Node, axis: int, sign: int) -> Node:
        """1 where the face holds some field of the formula at a fixed value."""
        fixed = any(self.ghost(label, axis, sign).held for label in self._fields_in(tree))
        side = self._side(axis, sign) if fixed else ZERO
        return side + (self._edge(axis, sign) if self.absorbing_edge else ZERO)

    def parity(self, label: str, axis: int, fixed: bool) -> float:
        """1 if a field mirrors at a side, and -1 if it passes through a fixed value there."""
        op = self.auxiliaries[label].op if label in self.auxiliaries else ""
        if op in ("mean", "convolve"):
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
            used = [key.split("@")[0] for key in formula.names(self.auxiliaries[label].tree)]
            used += [
                past.tree.name
                for key in formula.names(self.auxiliaries[label].tree)
                if (past := self.auxiliaries.get("@".join(key.split("@")[:2]))) and past.lag
            ]
            fixed = any(self.ghost(k, axis, sign).held for k in used if k in self.populations)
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

    def _fields_in(self, tree: Node) -> list[str]:
        return [label for label in formula.names(tree) if self._is_field(name(label))]

    def _is_uniform(self, tree: Node) -> bool:
        return all(label in self.constants or label == "t" for label in formula.names(tree))

    def is_static(self, tree: Node) -> bool:
        """Whether a formula depends on parameters and position at most."""
        return all(key in self.constants or key in self._places for key in formula.names(tree))

    def static_parts(self, trees: list[Node]) -> list[Node]:
        """The largest sub-formulas that vary over space and nothing else."""
        return formula.hoistable(trees, self._places, self.constants.keys() - {COMPETING.name})

    def in_habitat(self, tree: Node) -> Array:
        """The `static_value`, with 0 outside the habitat."""
        return self.static_value(tree if self.habitat is None else where(HABITAT, tree, 0))

    def static_value(self, tree: Node) -> Array:
        """An array that broadcasts to the grid."""
        values = {**self.constants, **self.grid.places(), HABITAT.name: self.habitat}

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

        functions = {"next": following, "face": face, "side": side}
        return np.asarray(formula.evaluate(tree, values, functions))
