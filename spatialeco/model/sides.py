"""Sides that are given by formulas: a held density that varies, or a flux.

Each has a density U at the side itself, and the ghost cell beyond it is 2 U - u. Under a flux J
inwards, U is what makes movement over the half cell between the side and the centre carry J:

    J(U) = v U + diffusion (U - u)/(width/2),

where v is the current inwards. This is exact in U for a J that is linear, as on a Robin side, and
otherwise one safeguarded Newton step from u. Either way the side is second order, and no steeper in
u than an absorbing one.
"""

from collections.abc import Mapping
from typing import NamedTuple

from spatialeco import formula
from spatialeco.formula import ZERO, Node, apply, name, total, where
from spatialeco.model.stencil import COMPETING, DIRECTIONS, SHARED, Stencil, neighbour
from spatialeco.spec.sides import Condition
from spatialeco.spec.space import AXES, SIDES

_DIVIDED = COMPETING * SHARED  # whether each type gets its own part of what a side supplies
_STEEP = 1e5  # a flux that responds so much faster than movement does all but holds its side


class Movement(NamedTuple):
    """One population's coefficients, as the stencil takes them."""

    diffusion: Node
    velocity: tuple[Node, ...]


class _Parts(NamedTuple):
    """A type's flux or held density: what does not depend on its own presence, and the rest."""

    supply: Node
    rest: Node = ZERO


class _Balance(NamedTuple):
    """How movement over the last half cell meets a flux."""

    density: Node  # U
    carried: Node  # what that movement brings in
    steep: Node  # whether the flux is so steep in U that its formula would give only round-off


class FormulaSide:
    """One side of the domain. Its formulas hold only in the cells that touch it."""

    def __init__(
        self, stencil: Stencil, movement: Mapping[str, Movement], axis: int, sign: int
    ) -> None:
        self._stencil, self._movement, self._face = stencil, movement, (axis, sign)
        self._section = stencil.spec.model
        self._populations = {p.name: p for p in self._section.populations}
        self._conditions = {u: stencil.condition(u, axis, sign) for u in self._populations}
        self._name = SIDES[axis][sign > 0]
        self._position = name(f"@{self._name}")
        stencil.constants[self._position.name] = stencil.grid.axes[axis].extent[sign > 0]

    def flux(self, label: str) -> Node:
        """What comes in, for a population whose flux is given."""
        given, u = self._given(label), name(label)
        used = [key for key in formula.names(given) if key in self._populations]
        flux = formula.substitute(given, {key: self.density(key) for key in used})
        balance = self._balanced(label, given)
        flux = flux if balance.steep is ZERO else where(balance.steep, balance.carried, flux)
        if used in ([], [label]) and _is_linear(given, u):
            return flux
        # Where the grid is too coarse to find U, no more may leave than the cell could deliver.
        mixing, inwards = self._coefficients(label)
        delivered = (2 * mixing + apply("abs", inwards)) * apply("abs", u)
        return apply("max", flux, 2 * apply("min", given, 0) - delivered)

    def density(self, label: str) -> Node:
        """U, for a population with any kind of side."""
        u, kind = name(label), self._conditions[label].kind
        if kind == "held":
            return self._constant(label) + self._given(label)
        if kind == "flux" or (kind == "reflecting" and self._movement[label].velocity):
            return self._balanced(label, self._given(label) if kind == "flux" else ZERO).density
        return u

    def ghost(self, label: str) -> Node | None:
        """The ghost cell, if its constant `GhostRule` does not give it."""
        kind = self._conditions[label].kind
        if kind == "flux":
            return 2 * self.density(label) - name(label)
        if kind == "held" and (varying := self._given(label)) is not ZERO:
            return neighbour(label, DIRECTIONS[self._face]) + 2 * varying
        return None

    def _constant(self, label: str) -> Node:
        """The part of a held density that is given by numbers."""
        stencil, values = self._stencil, []
        for key, alone in (("shared", False), ("alone", True)):
            value = stencil.spec.held(self._name, self._populations[label], alone) or 0.0
            values.append(stencil.argument(formula.number(value), f"{label}@{self._name}.{key}"))
        return where(_DIVIDED, *values)

    def _given(self, label: str) -> Node:
        """A population's formula. While first types are alone, they get the others' supply."""
        population, kind = self._populations[label], self._conditions[label].kind
        fellows = self._section.species[population.species]
        supply, rest = self._parts(label)
        alike = [key for key in fellows if self._conditions[key].kind == kind]
        alone = total(self._parts(key).supply for key in alike) if population.first else ZERO
        return where(_DIVIDED, supply, alone) + rest

    def _parts(self, label: str) -> _Parts:
        population, side = self._populations[label], self._conditions[label]
        if not side.written:
            return _Parts(ZERO)
        tree = self._section.expand(side.written, population if side.kind == "flux" else None)
        tree = formula.substitute(tree, {AXES[self._face[0]]: self._position})
        if population.name == population.species:
            return _Parts(self._section.by_type(tree))
        supply, rest = self._divided(tree, label, side)
        return _Parts(self._section.by_type(supply), self._section.by_type(rest))

    def _divided(self, tree: Node, label: str, side: Condition) -> _Parts:
        """A type's part. What a species is supplied with goes by share, and the rest by density."""
        population, u = self._populations[label], name(label)
        if not side.for_species:
            whole = self._section.by_type(tree)
            supply = _without(whole, [label])
            if supply is whole:
                return _Parts(supply)
            supply = where(apply(">", supply, 0), supply, 0)
            return _Parts(supply, whole - supply)
        share = self._stencil.argument(formula.number(population.rules.share), f"{label}@share")
        if side.kind == "held":
            return _Parts(share * tree)
        species, types = name(population.species), self._section.species[population.species]
        empty = _without(tree, [species.name, *types])
        supply = where(apply(">", empty, 0), empty, 0)
        # Not f - max(f, 0), since interval arithmetic cannot prove that to be 0 while f > 0.
        remainder = where(apply(">", empty, 0), 0, empty) if empty is tree else tree - supply
        rest = where(apply("!=", species, 0), remainder / species * u, 0)
        if _is_linear(tree, species) and not {*types} & {*formula.names(tree)}:
            slope = formula.differentiate(tree, species)  # which holds where all are absent too
            rest = slope * u + where(apply("<", empty, 0), rest - slope * u, 0)
        return _Parts(share * supply, rest)

    def _coefficients(self, label: str) -> tuple[Node, Node]:
        """Diffusion over the width, and the current inwards. First order is enough for them."""
        stencil, (axis, sign) = self._stencil, self._face
        diffusion, velocity = self._movement[label]
        inwards = ZERO
        if velocity:  # one that depends on densities would depend on U
            inner = bool(stencil.fields_in(velocity[axis]))
            inwards = -sign * stencil.at_face(velocity[axis], axis, -sign if inner else sign)
        return diffusion / name(f"@h{axis}"), inwards

    def _balanced(self, label: str, flux: Node) -> _Balance:
        """The U that goes with a flux. Other densities are their cells', unless they are held."""
        u, (mixing, inwards) = name(label), self._coefficients(label)
        held = [key for key, side in self._conditions.items() if side.kind == "held"]
        flux = formula.substitute(flux, {key: self.density(key) for key in held})
        # d J/d U. Its floor is for a cell that holds the whole layer that a current piles up.
        a = 2 * mixing if inwards is ZERO else apply("max", 2 * mixing + inwards, mixing)
        steepness, linear = -formula.differentiate(flux, label), _is_linear(flux, u)
        if not linear:  # the secant through 0 keeps U positive
            losing = apply("and", apply("<", flux, 0), apply(">", u, 0))
            tangent = where(apply("<", apply("abs", steepness), 1e300), steepness, 0)
            steepness = apply("max", tangent, where(losing, -flux / u, tangent))
        divisor = a + apply("max", steepness, -0.5 * a) if steepness is not ZERO else a
        excess, possible = flux - inwards * u, apply(">", divisor, 0)
        step = where(possible, excess / divisor, 0)
        steep = apply(">", steepness, _STEEP * (a + apply("abs", inwards)))
        if self._stencil.fields_in(mixing):  # where such a coefficient vanishes, it says nothing
            size = apply("abs", u)
            small = apply("and", apply("<=", apply("abs", excess), divisor * size), possible)
            step = where(small, excess / divisor, apply("sign", excess) * size)
            steep = apply("and", steep, small)
        if not linear:  # a step that overshoots is shortened by the rule of false position
            left = formula.substitute(flux, {label: u + step}) - inwards * u - a * step
            overshot = apply("<", apply("sign", excess) * left, 0)
            step = where(overshot, step * (excess / (excess - left)), step)
        return _Balance(u + step, inwards * u + a * step, ZERO if steepness is ZERO else steep)


def _without(tree: Node, labels: list[str]) -> Node:
    return formula.substitute(tree, dict.fromkeys(labels, ZERO))


def _is_linear(tree: Node, u: Node) -> bool:
    """Whether a formula is of the form p + q u, with no switch that depends on u."""
    linear: dict[Node, int] = {}  # the degree, with 2 for any other dependence
    for node in formula.walk(tree):
        degrees = [linear[arg] for arg in node.args]
        if node.op in ("+", "-", "neg") or not any(degrees):
            linear[node] = max(degrees, default=int(node is u))
        elif node.op == "*":
            linear[node] = sum(degrees)
        elif node.op == "/" and not degrees[1]:
            linear[node] = degrees[0]
        else:
            linear[node] = max(degrees) if node.op == "where" and not degrees[0] else 2
    return linear[tree] < 2
