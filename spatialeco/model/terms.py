"""Which terms a model has, and which of them a theory entry or a measurement covers.

Terms are read off the spec, not listed: each key that is set, each operator in a formula, each kind
of side, and each way in which a rate varies. So a new key or operator is a term that nothing covers
until it says so.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Self, cast

from pydantic import BaseModel

from spatialeco import formula
from spatialeco.domain import GRIDS, Domain
from spatialeco.formula import Node
from spatialeco.formula.functions import POINTWISE
from spatialeco.formula.kernels import NORMALISED, SUM, convolutions, unmarked
from spatialeco.numerics import Undefined
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.chance import redrawn_noise
from spatialeco.spec.sides import side_formulas
from spatialeco.spec.values import Expression

if TYPE_CHECKING:
    from spatialeco.model.equations import Model
    from spatialeco.spec.kinds.pde import PdeSpec

Terms = frozenset[str]

SEASONS = frozenset({"reaction in time"})
LANDSCAPE = frozenset({"reaction in space"})
CHANGING_MAPS = frozenset({"changing map"})
NOISE = frozenset({"noise"})  # if it is redrawn, when it is a changing map as well
DERIVATIVES = frozenset({"lap", "ddx", "ddy"})
NON_LOCAL = frozenset({"mean", "convolve"})
CONSTANT_MOVEMENT = frozenset({"diffusion", "advection", "frame_speed"})
MOVEMENT_BY_DENSITY = frozenset({"movement by density"})
MOVEMENT_IN_SPACE = frozenset({"movement in space"})
MOVEMENT_IN_TIME = frozenset({"movement in time"})
MOVEMENT = CONSTANT_MOVEMENT | MOVEMENT_BY_DENSITY | MOVEMENT_IN_SPACE | MOVEMENT_IN_TIME
DISPERSAL = frozenset({"dispersal", "order", "mixed"})
INDIVIDUALS = frozenset({"events", "generation", "states", "capacity", "immigration", "limits"})
CUMULATIVE = frozenset({"cumulative"})
SIDES_IN_TIME = frozenset({"side in time"})
EDGES = SIDES_IN_TIME | {
    *("habitat", "periodic side", "reflecting side", "absorbing side"),
    *("held side", "outflow side", "flux side"),
}

# Keys that add nothing to the dynamics by being there. Formulas under them are still looked into.
_PLAIN = {
    *(
        "kind",
        "parameters",
        "define",
        "maps",
        "noise",
        "species",
        "share",
        "growth",
        "rate",
        "next",
    ),
    *("size", "cells", "origin", "labels", "boundary"),
    *("like", "unit", "resolution", "window", "crs", "georeference"),
    *("patches", "links", "directed", "network"),
}
_MOVES = ("diffusion", "advection")


@dataclass(frozen=True)
class Use:
    """One use of a term."""

    term: str
    words: str  # such as "the reaction of 'prey' depends on t"
    resident: bool = True  # false if it is only a later type's


@dataclass(frozen=True)
class Coverage:
    """The models for which a theory entry or a measurement is right.

    terms: those it takes into account, or that cannot affect it. None stands for every term, now
        and to come, and suits only what is read off recorded frames.
    domains: the kinds of domain. None stands for every kind, and suits only what never looks.
    later_types: whether it uses the equations of later types too, and not just the first types'.
    advice: what to do instead, by term.
    """

    terms: Terms | None
    domains: frozenset[str] | None = GRIDS
    later_types: bool = False
    advice: Mapping[str, str] = field(default_factory=dict)

    def plus(self, terms: Terms) -> Self:
        """The same with more terms."""
        return self if self.terms is None else replace(self, terms=self.terms | terms)

    def require(self, model: Model[Spec], what: str = "this theory") -> None:
        """Raise `Undefined`, naming the domain or the first term that is not covered."""
        if self.domains is not None and model.domain.kind not in self.domains:
            covered = " or a ".join(sorted(self.domains))
            raise Undefined(f"{what} covers a {covered}, but not a {model.domain.kind}")
        for use in model.uses if self.terms is not None else ():
            if use.term not in (self.terms or ()) and (use.resident or self.later_types):
                advice = f"; {self.advice[use.term]}" if use.term in self.advice else ""
                raise Undefined(f"{use.words}, which {what} does not cover{advice}")


# For the reactions in a uniform state, on which movement and edges have no bearing.
UNIFORM_REACTIONS = Coverage(MOVEMENT | EDGES | DERIVATIVES | {"mean"})
# For reactions with constant diffusion and currents, far from any edge.
REACTION_DIFFUSION = Coverage(CONSTANT_MOVEMENT | EDGES)
# For the solver's own discretised equations, if they do not change with time.
STEADY_ON_GRID = Coverage(
    (MOVEMENT | EDGES | DERIVATIVES | NON_LOCAL | CUMULATIVE | LANDSCAPE)
    - (MOVEMENT_IN_TIME | SIDES_IN_TIME),
    later_types=True,
)


def _keys(section: BaseModel | None) -> list[tuple[str, object]]:
    return [(key, getattr(section, key)) for key in type(section).model_fields] if section else []


def _is_set(value: object) -> bool:
    return value.tree is not formula.ZERO if isinstance(value, Expression) else bool(value)


def _expressions(value: object) -> Iterator[Expression]:
    if isinstance(value, Expression):
        yield value
    elif isinstance(value, BaseModel):
        yield from _expressions(_keys(value))
    elif isinstance(value, Mapping):
        yield from _expressions(list(value.values()))
    elif isinstance(value, list | tuple):
        for item in value:
            yield from _expressions(item)


def _in_formula(spec: Spec, key: str, tree: Node, subject: str) -> Iterator[tuple[str, str]]:
    for function in sorted(formula.calls(tree) - POINTWISE.keys() - {NORMALISED, SUM}):
        written = unmarked(convolutions(tree)[0].args[1])[0] if function == "convolve" else function
        yield function, f"{subject} uses {written}()"
    if isinstance(spec, SimulationSpec):
        what = "movement" if key in _MOVES else "reaction"
        for label in formula.names(tree):
            if label == "t":
                yield f"{what} in time", f"{subject} depends on t"
            elif label in spec.places:
                if label in redrawn_noise(spec):
                    yield "noise", f"{subject} depends on the noise '{label}'"
                if label in spec.changing:
                    yield "changing map", f"{subject} depends on the changing map '{label}'"
                place = f"the map '{label}'" if label in spec.maps else label
                yield f"{what} in space", f"{subject} depends on {place}"
            elif key in _MOVES and label in spec.model.densities:
                yield "movement by density", f"{subject} depends on {label}"


def _of_sides(spec: PdeSpec) -> Iterator[Use]:
    for side, population, each in side_formulas(spec):
        assert each.written
        subject = f"the {side} side of '{population.name}'"
        if each.kind == "flux":
            yield Use("flux side", f"{subject} has a flux", population.first)
        for label in formula.names(spec.model.expand(each.written)):
            if label == "t":
                yield Use("side in time", f"{subject} depends on t")
            elif label in spec.changing:
                if label in redrawn_noise(spec):
                    yield Use("noise", f"{subject} depends on the noise '{label}'")
                yield Use("side in time", f"{subject} depends on the changing map '{label}'")


def uses_of(spec: Spec, domain: Domain) -> list[Use]:
    """Every use of a term in a spec: by each population, by the model as a whole, by its space."""
    uses = []

    def add(key: str, value: object, owner: str, subject: str, resident: bool = True) -> None:
        if key not in _PLAIN and _is_set(value):
            uses.append(Use(key, f"{owner} has '{key}'", resident))
        for written in () if key in ("parameters", "define", "species") else _expressions(value):
            found = _in_formula(spec, key, spec.model.expand(written), subject)
            uses.extend(Use(term, words, resident) for term, words in found)

    for population in spec.model.populations if isinstance(spec, SimulationSpec) else ():
        owner = f"'{population.name}'"
        for key, value in _keys(population.rules):
            subject = f"the {'reaction' if key in _PLAIN else key} of {owner}"
            add(key, value, owner, subject, population.first)
    for key, value in _keys(spec.model):
        add(key, value, "the model", f"model.{key}")
    for key, value in _keys(spec.space) if isinstance(spec, SimulationSpec) else ():
        if key not in _PLAIN and _is_set(value):
            uses.append(Use(key, f"the space has '{key}'"))
    if spec.model.kind == "pde":
        uses += _of_sides(cast("PdeSpec", spec))
    return uses + [Use(term, words) for term, words in domain.features.items()]
