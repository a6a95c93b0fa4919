"""A model as a reader would write it down: equations where it has them, and rules otherwise."""

from collections.abc import Iterator
from typing import Any

from markupsafe import Markup
from pydantic import BaseModel

from spatialeco.formula import ZERO, Node, apply, name, names
from spatialeco.report.pages.mathml import derivative, display, row, symbol, tag, typeset
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.model import Population
from spatialeco.spec.values import Expression

_IN_EQUATIONS = {"pde": ("growth", "rate", "diffusion", "advection"), "cml": ("growth", "next")}


def _pde(spec: SimulationSpec, population: Population[Any]) -> Markup:
    rules, u = population.rules, name(population.name)
    terms: Node = rules.rate.tree if rules.rate else u * rules.growth.tree
    diffusion, spatial = rules.diffusion.tree, bool(spec.space or not spec.simulates)
    divergence = []
    if spatial and set(names(spec.model.expand(rules.diffusion))) <= spec.model.parameters.keys():
        terms = terms + diffusion * apply("lap", u)
    elif spatial:
        divergence = ["+", "∇", "·", row("(", typeset(diffusion * name("∇" + u.name)), ")")]
    for velocity, op in zip(rules.advection or (), ("ddx", "ddy"), strict=False):
        if velocity.tree is not ZERO:
            terms = terms - apply(op, velocity.tree * u)
    left = derivative(symbol(u.name), "t", "∂" if spatial else "d")
    return display(left, "=", typeset(terms), *divergence)


def _cml(_: SimulationSpec, population: Population[Any]) -> Markup:
    rules, u = population.rules, name(population.name)
    following = rules.next.tree if rules.next else u * rules.growth.tree
    return display(tag("msup", symbol(u.name), tag("mo", "′")), "=", typeset(following))


def equations(spec: Spec) -> list[Markup]:
    """One for each population of a pde or cml, then the species' totals and the definitions."""
    found = []
    if isinstance(spec, SimulationSpec):
        if write := {"pde": _pde, "cml": _cml}.get(spec.model.kind):
            found += [write(spec, population) for population in spec.model.populations]
        for label, types in spec.model.species.items():
            if label not in types:
                found.append(display(symbol(label), "=", typeset(sum(map(name, types), ZERO))))
    return found + [display(symbol(k), "=", typeset(v.tree)) for k, v in spec.model.define.items()]


def _fields(section: BaseModel) -> list[tuple[str, Any]]:
    return [(key, getattr(section, key)) for key in type(section).model_fields]


def _worded(value: Any) -> Markup:
    if isinstance(value, Expression):
        return display(typeset(value.tree))
    if isinstance(value, BaseModel):
        value = {key: item for key, item in _fields(value) if key in value.model_fields_set}
    if isinstance(value, dict):
        given = [(k, v) for k, v in value.items() if v not in (None, {}, ())]
        return Markup(", ").join(Markup("{}: {}").format(k, _worded(v)) for k, v in given)
    if isinstance(value, list | tuple):
        long = any(isinstance(item, BaseModel | dict) for item in value)
        return Markup("<br>" if long else ", ").join(map(_worded, value))
    return Markup.escape(f"{value:.10g}" if isinstance(value, float) else value)


def rules(spec: Spec) -> Iterator[tuple[str, str, Markup]]:
    """(whose, key, value) for all that the equations do not show."""
    shown = ("kind", "parameters", "define", "species")
    for key, value in _fields(spec.model):
        if key not in shown and (text := _worded(value)) and value is not None:
            yield "model", key, text
    for population in spec.model.populations if isinstance(spec, SimulationSpec) else ():
        hidden = _IN_EQUATIONS.get(spec.model.kind, ())
        hidden += ("share",) * (population.name == population.species)
        for key, value in _fields(population.rules):
            if key not in hidden and value is not None and (text := _worded(value)):
                yield population.name, key, text
