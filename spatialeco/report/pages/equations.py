"""A model as a reader would write it down: equations where it has them, and rules otherwise."""

from collections.abc import Iterator

from markupsafe import Markup
from pydantic import BaseModel

from spatialeco.formula import ZERO, Node, apply, name, names
from spatialeco.report.pages.mathml import derivative, display, row, symbol, tag, typeset
from spatialeco.spec import SimulationSpec, Spec
from spatialeco.spec.model import DensityRules, Population
from spatialeco.spec.pulses import PulseRules
from spatialeco.spec.values import Expression

_IN_EQUATIONS = {"pde": ("growth", "rate", "diffusion", "advection"), "cml": ("growth", "next")}


def _reaction(population: Population[DensityRules]) -> Node:
    written = population.rules.terms()
    tree = written.reaction.tree
    return name(population.name) * tree if written.per_capita else tree


def _pde(spec: SimulationSpec, population: Population[DensityRules]) -> Markup:
    written, u = population.rules.terms(), name(population.name)
    assert written.diffusion
    terms, diffusion = _reaction(population), written.diffusion.tree
    spatial = bool(spec.space or not spec.simulates)
    divergence = []
    if spatial and set(names(spec.model.expand(written.diffusion))) <= spec.model.parameters.keys():
        terms = terms + diffusion * apply("lap", u)
    elif spatial:
        divergence = ["+", "∇", "·", row("(", typeset(diffusion * name("∇" + u.name)), ")")]
    for velocity, op in zip(written.velocity, ("ddx", "ddy"), strict=False):
        if velocity.tree is not ZERO:
            terms = terms - apply(op, velocity.tree * u)
    left = derivative(symbol(u.name), "t", "∂" if spatial else "d")
    return display(left, "=", typeset(terms), *divergence)


def _cml(_: SimulationSpec, population: Population[DensityRules]) -> Markup:
    following = tag("msup", symbol(population.name), tag("mo", "′"))
    return display(following, "=", typeset(_reaction(population)))


def _pulse(pulse: PulseRules) -> Iterator[Markup]:
    """As in 'n -> n/2 at t = 0.5, 1.5, ...'."""
    if pulse.every:
        times = [f"{pulse.begins + k * pulse.every:.10g}" for k in (0, 1)] + ["…"]
        when = ", ".join(times) + ("" if pulse.last is None else f" up to {pulse.last:.10g}")
    else:
        when = ", ".join(f"{time:.10g}" for time in sorted(pulse.at or ()))
    at = Markup('<mspace width="1.5em"/>') + tag("mtext", f"at t = {when}")
    for label, written in pulse.set.items():
        yield display(symbol(label), "→", typeset(written.tree), at)


def equations(spec: Spec) -> list[Markup]:
    """One for each population of a pde or cml, then pulses, species' totals and definitions."""
    lines = []
    if isinstance(spec, SimulationSpec):
        if write := {"pde": _pde, "cml": _cml}.get(spec.model.kind):
            lines += [write(spec, population) for population in spec.model.populations]
        for pulse in getattr(spec.model, "pulses", None) or ():
            lines += _pulse(pulse)
        for label, types in spec.model.species.items():
            if label not in types:
                lines.append(display(symbol(label), "=", typeset(sum(map(name, types), ZERO))))
    return lines + [display(symbol(k), "=", typeset(v.tree)) for k, v in spec.model.define.items()]


def _fields(section: BaseModel) -> list[tuple[str, object]]:
    return [(key, getattr(section, key)) for key in type(section).model_fields]


def _worded(value: object) -> Markup:
    if isinstance(value, Expression):
        return display(typeset(value.tree))
    if isinstance(value, BaseModel):
        written = {key: field.alias or key for key, field in type(value).model_fields.items()}
        value = {written[k]: item for k, item in _fields(value) if k in value.model_fields_set}
    if isinstance(value, dict):
        given = [(k, v) for k, v in value.items() if v not in (None, {}, ())]
        return Markup(", ").join(Markup("{}: {}").format(k, _worded(v)) for k, v in given)
    if isinstance(value, list | tuple):
        long = any(isinstance(item, BaseModel | dict) for item in value)
        return Markup("<br>" if long else ", ").join(map(_worded, value))
    if isinstance(value, bool):
        return Markup(str(value).lower())
    return Markup.escape(f"{value:.10g}" if isinstance(value, float) else value)


def rules(spec: Spec) -> Iterator[tuple[str, str, Markup]]:
    """(whose, key, value) for all that the equations do not show."""
    shown = ("kind", "parameters", "define", "species", "pulses")
    for key, value in _fields(spec.model):
        if key not in shown and (text := _worded(value)) and value is not None:
            yield "model", key, text
    for population in spec.model.populations if isinstance(spec, SimulationSpec) else ():
        hidden = _IN_EQUATIONS.get(spec.model.kind, ())
        hidden += ("share",) * (population.name == population.species)
        for key, value in _fields(population.rules):
            if key not in hidden and value is not None and (text := _worded(value)):
                yield population.name, key, text
