"""The sides of a `pde`: what is written for each, and what that means for one population."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, Literal, cast

import numpy as np
from pydantic import PlainSerializer, PlainValidator, ValidationInfo

from spatialeco import formula
from spatialeco.formula import ZERO, Node
from spatialeco.spec.errors import KeyPath, Mistake, under
from spatialeco.spec.model import Population
from spatialeco.spec.space import AXES, SIDES, Boundary
from spatialeco.spec.values import Expression, as_written, parameters_of, read_number

if TYPE_CHECKING:
    from spatialeco.spec.kinds.pde import PdeRules, PdeSpec

Kind = Literal["periodic", "reflecting", "outflow", "held", "flux"]

_WORDS = ("periodic", "reflecting", "absorbing", "outflow")
_TIMES, _PLACES = 97, 200  # at which a side's formula is tried before the run


def _no_such_word(text: str) -> ValueError | None:
    """The error for text that reads as a word, such as no-flux, and not as a formula."""
    word = text.strip().lower().replace("-", "_").replace(" ", "_")
    if not formula.is_name(word):
        return None
    advice = formula.suggestion(word, _WORDS)
    return ValueError(f"'{text}' is neither a boundary nor a fixed value; {advice}")


def _value(value: object, info: ValidationInfo) -> str | float | Expression:
    """A word, a number, or a formula of more than parameters."""
    if isinstance(value, str) and value not in parameters_of(info):
        if (word := value.strip().lower()) in _WORDS:
            return word
        try:
            value = Expression.read(value)
        except ValueError as error:
            raise _no_such_word(str(value)) or error from None
    if isinstance(value, Expression) and set(formula.names(value.tree)) - {*parameters_of(info)}:
        return value
    return read_number(value, info)


def _for_one(key: str, value: object, info: ValidationInfo) -> object:
    with under(key):
        if isinstance(value, dict) and value.keys() == {"flux"}:
            with under("flux"):
                return {"flux": Expression.read(value["flux"])}
        read = _side(value, info)
        if isinstance(read, dict) or read == "periodic":
            raise ValueError(
                "expected a number, reflecting or absorbing; or outflow, or {flux: formula}"
            )
    return read


def _side(value: object, info: ValidationInfo) -> object:
    """One condition for all species, or one for each."""
    if isinstance(value, dict) and value.keys() == {"value"}:
        value = value["value"]
    if isinstance(value, dict):
        return {key: _for_one(key, item, info) for key, item in value.items()}
    return _value(value, info)


def _written(value: object) -> object:
    if isinstance(value, dict):
        return {key: _written(item) for key, item in value.items()}
    return value.source if isinstance(value, Expression) else as_written(value)


WrittenSide = Annotated[
    Any,
    PlainValidator(
        _side, json_schema_input_type=float | str | dict[str, float | str | dict[str, float | str]]
    ),
    PlainSerializer(_written),
]


class PdeBoundary(Boundary):
    """A side may also let a current out, hold densities at given values, or set their flux."""

    left: WrittenSide = "reflecting"
    right: WrittenSide = "reflecting"
    bottom: WrittenSide = "reflecting"
    top: WrittenSide = "reflecting"

    @classmethod
    def long_form(cls, data: object) -> object:
        """A flux alone stands for all sides, as a word does."""
        if isinstance(data, dict) and data.keys() == {"flux"}:
            return {side: data for pair in SIDES for side in pair}
        return super().long_form(data)


@dataclass(frozen=True)
class Condition:
    """What one side does to one population. An absorbing side holds it at 0."""

    kind: Kind
    path: KeyPath
    number: float = 0.0  # the density that is held, if that is constant
    written: Expression | None = None  # else its formula, or that of the flux inwards
    for_species: bool = True  # false if it is given for this type by name


def condition(spec: PdeSpec, side: str, population: Population[PdeRules]) -> Condition:
    """For a side by its name, such as 'left'."""
    assert spec.space
    value, for_species = getattr(spec.space.boundary, side), True
    path = _path(spec, side)
    if isinstance(value, dict) and not _is_one_flux(spec, value):
        for_species = population.species in value
        key = population.species if for_species else population.name
        value, path = value[key], (*path, key)
    if isinstance(value, dict):
        with under(*path, "flux"):  # one for all species was read as a value would be
            flux = Expression.read(as_written(value["flux"]))
        return Condition("flux", (*path, "flux"), written=flux, for_species=for_species)
    if isinstance(value, Expression):
        return Condition("held", path, written=value, for_species=for_species)
    if isinstance(value, str) and value != "absorbing":
        return Condition(cast(Kind, value), path, for_species=for_species)
    number = 0.0 if isinstance(value, str) else float(value)
    return Condition("held", path, number, for_species=for_species)


def _path(spec: PdeSpec, side: str) -> KeyPath:
    """Where the side is written: by itself, with its axis, or with all the others."""
    written = (spec.document.data.get("space") or {}).get("boundary") or {}
    keys = (side, AXES[side in SIDES[1]]) if isinstance(written, dict) else ()
    return ("space", "boundary", *[key for key in keys if key in written][:1])


def _is_one_flux(spec: PdeSpec, value: dict[str, object]) -> bool:
    return value.keys() == {"flux"} and "flux" not in spec.model.densities


def check_sides(spec: PdeSpec) -> None:
    """Refuse a side that makes no sense."""
    for axis, pair in enumerate(() if spec.network else SIDES[: len(spec.shape)]):
        for side in pair:
            _check_keys(spec, side)
            for population in spec.model.populations:
                each = condition(spec, side, population)
                if each.kind == "flux":
                    _check_flux(spec, each, population, axis)
                elif each.written:
                    _check_held(spec, each.written, each.path)
                if each.kind in ("held", "flux"):
                    _check_values(spec, each, population, axis, side == pair[1])


def _check_keys(spec: PdeSpec, side: str) -> None:
    assert spec.space
    value, path = getattr(spec.space.boundary, side), _path(spec, side)
    if not isinstance(value, dict):
        return
    densities = spec.model.densities
    if _is_one_flux(spec, value):
        tree = spec.model.expand(value["flux"]) if isinstance(value["flux"], Expression) else ZERO
        if len(spec.model.species) > 1 and (used := sorted({*formula.names(tree)} & {*densities})):
            cause = f"say whose flux this is, as in {side}: {{{used[0]}: {{flux: ...}}, ...}}"
            raise Mistake((*path, "flux"), cause)
        return
    for key in value.keys() - set(densities):
        advice = formula.suggestion(key, [*densities, "flux"] if len(value) == 1 else densities)
        raise Mistake((*path, key), f"'{key}' is not a species or type; {advice}")
    for p in spec.model.populations:
        if len({p.name, p.species} & value.keys()) != 1:
            raise Mistake(path, f"give one value for '{p.species}', or one for each of its types")


def _check_held(spec: PdeSpec, written: Expression, path: KeyPath) -> None:
    used = formula.names(spec.model.expand(written))
    for label in (label for label in used if label in spec.model.densities):
        raise Mistake(
            path,
            f"a side's value cannot depend on '{label}'; to let what crosses the side depend on "
            "densities, write {flux: formula}",
        )
    known = [*spec.places, "t"]
    if set(used) - {*known, *spec.model.parameters, *AXES} and (
        error := _no_such_word(str(written.source))
    ):
        raise Mistake(path, str(error))
    spec.model.check_formula(written, path, known)


def _check_flux(
    spec: PdeSpec, side: Condition, population: Population[PdeRules], axis: int
) -> None:
    assert side.written
    rules, label = population.rules, population.name
    known = [*spec.model.densities, *rules.parameters, *spec.places, "t"]
    spec.model.check_formula(side.written, side.path, known)
    if side.written.tree is ZERO:
        return
    for node in formula.walk(spec.model.reaction(population)):
        if _spreads(node, axis) and {label, population.species} & {*formula.names(node)}:
            raise Mistake(
                side.path,
                f"'{label}' moves by {node.op}() in its reaction, but a flux counts only "
                "'diffusion' and 'advection'; write the movement there, as in advection: "
                "[chi*ddx(prey)]",
            )
    current = rules.advection[axis].tree if rules.advection else ZERO
    movers = [p.rules for p in spec.model.populations if p.species == population.species]
    if rules.diffusion.tree is ZERO and current is ZERO and len(movers) == 1:
        raise Mistake(
            side.path,
            f"'{label}' has no diffusion or current along {AXES[axis]}, so none of it can cross "
            "this side; write reflecting",
        )


def _spreads(node: Node, axis: int) -> bool:
    """Whether an operator is a second derivative, as movement through that axis's sides is."""
    nested = node.op == ("ddx", "ddy")[axis] and formula.calls(*node.args) & {*formula.DERIVATIVES}
    return node.op == "lap" or bool(nested)


def _check_values(
    spec: PdeSpec, side: Condition, population: Population[PdeRules], axis: int, high: bool
) -> None:
    """At a sample of times and of places along the side, unless densities or maps come in."""
    assert spec.space
    values, undefined = np.array(side.number), False
    if side.written:
        tree = spec.model.expand(side.written, population if side.kind == "flux" else None)
        end = spec.time.end if spec.time else 0.0
        at = {"t": np.linspace(-spec.start.spin_up, end, _TIMES)[:, None]}
        for index, label in enumerate(spec.axes):
            centres = spec.space.centres(index)[:: 1 + spec.space.counts[index] // _PLACES]
            at[label] = np.array(spec.space.extent(axis)[high]) if index == axis else centres
        known = spec.model.constants() | at
        masked = spec.space.habitat or spec.space.like
        if (masked and len(spec.axes) > 1) or set(formula.names(tree)) - known.keys():
            return
        values = np.asarray(formula.evaluate(tree, known))
        undefined = not np.isfinite(values).all()
    if undefined:
        raise Mistake(side.path, "undefined or infinite at some times or places on the side")
    below = values.min() < -1e-12 * abs(values).max()
    if side.kind == "held" and population.rules.growth and below:
        cause = f"'{population.name}' has a 'growth', so it cannot be held below 0"
        raise Mistake(side.path, cause)


def side_formulas(spec: PdeSpec) -> list[tuple[str, Population[PdeRules], Condition]]:
    """Each side's name with each population and its condition there, where that is a formula."""
    sides = [side for pair in SIDES[: len(spec.shape)] for side in pair if not spec.network]
    found = [(side, p, condition(spec, side, p)) for side in sides for p in spec.model.populations]
    return [each for each in found if each[2].written]
