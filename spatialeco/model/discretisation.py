"""A model's equations as formulas of one cell and its four neighbours: finite volumes.

`stencil` has the differences, `currents` the scheme for advection, and `sides` the sides that are
given by formulas. Those are written into the trees, so every `GhostRule` is constant and linear.
"""

from graphlib import CycleError, TopologicalSorter

import numpy as np

from spatialeco import formula
from spatialeco.formula import ONE, ZERO, Node, apply, name, where
from spatialeco.formula.signs import Signs
from spatialeco.model.currents import Currents, Face, may_be_positive
from spatialeco.model.equations import Equation, Model
from spatialeco.model.rarity import if_present
from spatialeco.model.sides import FormulaSide, Movement
from spatialeco.model.stencil import (
    COMPETING,
    DIRECTIONS,
    HABITAT,
    Auxiliary,
    GhostRule,
    Stencil,
    field_of,
    neighbour,
)
from spatialeco.numerics import Array, Floats
from spatialeco.spec import Mistake
from spatialeco.spec.kinds.pde import PdeSpec

__all__ = [
    "COMPETING",
    "DIRECTIONS",
    "HABITAT",
    "Auxiliary",
    "Discretisation",
    "GhostRule",
    "neighbour",
]


class Discretisation(Stencil):
    """`slopes` holds du/dt of each population. An auxiliary field uses only earlier ones.

    limited: by population and axis, the faces of those whose current may outrun their diffusion.
    """

    def __init__(self, model: Model[PdeSpec]) -> None:
        super().__init__(model)
        self.frame_speed = float(getattr(self.spec.space, "frame_speed", 0))
        self.non_negative = [equation.name for equation in model.equations if equation.per_capita]
        self.signs = Signs(self.constants, self.non_negative)
        equations = [equation.rewritten(self.with_past) for equation in model.equations]
        self._movement = {each.name: self._coefficients(each) for each in equations}
        self.diffusion = {label: each.diffusion for label, each in self._movement.items()}
        self._sides = {
            face: FormulaSide(self, self._movement, *face)
            for face in self.faces()
            if any(self.condition(label, *face).written for label in self.populations)
        }
        currents = Currents(self, self.non_negative)
        self.slopes = [self._slope(equation, currents) for equation in equations]
        self.limited: dict[tuple[str, int], Face] = currents.faces
        self._excesses = currents.excesses
        if ghosts := self._formula_ghosts():
            self._write_in(ghosts)

    # ---- The terms ----

    def _coefficients(self, equation: Equation) -> Movement:
        if self.linked:
            return Movement(self.argument(equation.diffusion, f"{equation.name}@D"), ())
        if not self.axes:
            return Movement(ZERO, ())
        parts = zip(equation.velocity, ("ddx", "ddy"), strict=False)
        return Movement(
            self.argument(equation.diffusion, f"{equation.name}@D"),
            tuple(
                self.argument(self.for_faces(part, derivative), f"{equation.name}@v{axis}")
                for axis, (part, derivative) in enumerate(parts)
            ),
        )

    def _slope(self, equation: Equation, currents: Currents) -> Node:
        slope = self.at_centre(equation.local)
        if equation.per_capita:
            growth = slope if self.signs.defined(slope) else if_present(equation.name, slope)
            slope = name(equation.name) * growth
        elif not equation.population.first:  # a source term must not bring it into the spin-up
            slope = where(COMPETING, slope, 0)
        slope = slope + self._transport(name(equation.name), slope, currents)
        return slope if self.habitat is None else where(HABITAT, slope, 0)

    def _transport(self, u: Node, reaction: Node, currents: Currents) -> Node:
        (diffusion, velocity), term = self._movement[u.name], ZERO
        if self.linked and diffusion is not ZERO:
            if self.is_uniform(diffusion):
                return diffusion * self.over_links(u)
            return self.over_links(self.at_centre(diffusion) * u)
        if not self.axes:
            return ZERO
        fluxes = any(self.condition(u.name, *face).kind == "flux" for face in self._sides)
        if self.is_uniform(diffusion) and not velocity and not fluxes:
            term = self.laplacian(u, diffusion)
        else:
            for axis in range(len(self.spacing)):
                gains = currents.gains(u, velocity, diffusion, reaction, axis) if velocity else {}
                for sign in (-1, 1):
                    gain = gains[sign] if gains else self._diffusing_in(u, diffusion, axis, sign)
                    term = term + self._with_side(u, gain, axis, sign) / name(f"@h{axis}")
        if self.frame_speed:
            speed = self.argument(formula.number(self.frame_speed), "@frame")
            term = term + speed / (2 * name("@h0")) * (self.next(u, 0, 1) - self.next(u, 0, -1))
        return term

    def _diffusing_in(self, u: Node, diffusion: Node, axis: int, sign: int) -> Node:
        coefficient = self.face_diffusion(u, diffusion, axis, sign)
        if self.habitat is None:
            return coefficient * (sign * self.gradient(u, axis, sign))
        # The edge goes into the coefficient, so that a face takes one static field and not two.
        rise = neighbour(u.name, DIRECTIONS[axis, sign]) - u
        return coefficient * (1 - self.echo(u, axis, sign)) * (rise / name(f"@h{axis}"))

    def _with_side(self, u: Node, gain: Node, axis: int, sign: int) -> Node:
        """The gain through a face, or through a side that sets the flux or lets a current out."""
        kind, velocity = self.condition(u.name, axis, sign).kind, self._movement[u.name].velocity
        if kind == "flux":
            return where(self.side(axis, sign), self._sides[axis, sign].flux(u.name), gain)
        if kind == "outflow" and velocity:
            leaving = apply("max", sign * self.at_face(velocity[axis], axis, sign), 0)
            return where(self.side(axis, sign), -leaving * u, gain)
        return gain

    # ---- Ghost cells that are formulas ----

    def _formula_ghosts(self) -> dict[Node, Node]:
        """What stands for a field's neighbour, where the side's ghost follows no constant rule."""
        ghosts = {}
        for face in self.faces():
            side, direction = self.side(*face), DIRECTIONS[face]
            for label in self.populations if face in self._sides else ():
                if (ghost := self._sides[face].ghost(label)) is not None:
                    beyond = neighbour(label, direction)
                    ghosts[beyond] = where(side, ghost, beyond)
            for label in self.auxiliaries:
                if self.is_extrapolated(label, *face):
                    beyond, inner = neighbour(label, direction), (face[0], -face[1])
                    ghost = 2 * name(label) - self.next(name(label), *inner)
                    ghosts[beyond] = where(side, ghost, beyond)
        return ghosts

    def _write_in(self, ghosts: dict[Node, Node]) -> None:
        """Put the ghosts into every tree, and the auxiliary fields in the order of their use."""

        def written(tree: Node) -> Node:
            return formula.substitute(tree, ghosts)

        self.slopes = [written(tree) for tree in self.slopes]
        self.limited = {key: Face(*map(written, face)) for key, face in self.limited.items()}
        terms = {k: term._replace(tree=written(term.tree)) for k, term in self.auxiliaries.items()}
        needs = {
            label: [key for key in map(field_of, formula.names(term.tree)) if key in terms]
            for label, term in terms.items()
        }
        try:
            self.auxiliaries = {k: terms[k] for k in TopologicalSorter(needs).static_order()}
        except CycleError:
            raise Mistake(
                "space.boundary",
                "a side sets the flux of a population whose advection holds higher or mixed "
                "derivatives that depend on that side in turn; use another kind of side",
            ) from None

    # ---- For solvers and theory ----

    def exchange_rates(self, label: str, diffusion: Node, axis: int) -> list[Array]:
        """Static diffusion as rates: with the cell behind, the one ahead, and through sides.

        A loss by a flux that is not static is taken at its highest, that of an absorbing side.
        """
        u, passed, lost = name(label), [], ZERO
        living, width = ONE if self.habitat is None else HABITAT, name(f"@h{axis}")
        for sign in (-1, 1):
            rate = living * self.face_diffusion(u, diffusion, axis, sign) / width**2
            passed.append(rate * self.open(axis, sign))
            lost = lost + 2 * rate * self.held(u, axis, sign)
            if self.condition(label, axis, sign).kind == "flux":
                loss = -formula.differentiate(self._sides[axis, sign].flux(label), u) / width
                loss = living * apply("max", loss, 0) if self.is_static(loss) else 2 * rate
                lost = lost + where(self.side(axis, sign), loss, 0)
        return [self.static_value(tree) for tree in (*passed, lost)]

    def outgrown(self) -> bool:
        """Whether `constants` have been changed so that a current now needs a limited slope."""
        return any(may_be_positive(self, excess) for excess in self._excesses)

    def supplied(self, alone: bool = False) -> Floats:
        """The highest density that a side gives each population at t = 0, next to empty cells."""
        highest = self.ghosts(self.populations, alone)[1].max(axis=0, initial=0) / 2
        for face, side in self._sides.items():
            for row, label in enumerate(self.populations):
                tree = where(self.side(*face), side.density(label), 0)
                fixed = {k: ZERO for k in formula.names(tree) if not self.is_static(name(k))}
                fixed |= {k: formula.number(v) for k, v in self.switches(True, not alone).items()}
                values = self.in_habitat(formula.substitute(tree, fixed))
                highest[row] = np.max(values, initial=highest[row], where=np.isfinite(values))
        return np.asarray(highest)
