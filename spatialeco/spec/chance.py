"""A model's chance, and the same model without it, for which theory answers."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import islice, permutations
from typing import Any, TypeVar

from pydantic import BaseModel

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.draws import written_at_means
from spatialeco.spec.model import Community
from spatialeco.spec.spec import Spec
from spatialeco.spec.values import Expression

S = TypeVar("S", bound=Spec)
_ROUNDINGS = ("round", "floor", "ceil")
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")


def _formulas(item: object) -> Iterator[Expression]:
    if isinstance(item, Expression):
        yield item
    elif isinstance(item, BaseModel | dict):
        yield from _formulas(list(dict(item).values()))
    elif isinstance(item, list | tuple):
        for part in item:
            yield from _formulas(part)


def _dynamics(spec: Spec) -> list[Node]:
    rules = [value for key, value in spec.model if key not in ("define", "parameters")]
    return list(map(spec.model.expand, _formulas(rules)))


def draws_of(spec: Spec) -> list[str]:
    """Which of poisson and binomial the dynamics use. Those of the start do not count."""
    if spec.model.kind != "cml":
        return []
    used = formula.calls(*_dynamics(spec))
    return [function for function in formula.DRAWS if function in used]


def redrawn_noise(spec: Spec) -> list[str]:
    """The noises that have an `every`. One that is drawn once is just a map."""
    noise = spec.model.noise if isinstance(spec.model, Community) else None
    return [label for label, each in (noise or {}).items() if each.every]


def has_chance(spec: Spec) -> bool:
    """Whether the dynamics have draws or noise."""
    return bool(redrawn_noise(spec) or draws_of(spec))


def _step_in_counts(node: Node, densities: set[str]) -> str | None:
    """Words for a term that has no slope, though it changes with the first individual."""
    if node.op in _ROUNDINGS and densities.intersection(formula.names(node)):
        return f"{node.op}() of a density"
    for count, level in permutations(node.args if node.op in _COMPARISONS else (), 2):
        if level.op != "number" or not 0 <= level.value <= 1:
            continue
        if count.op in formula.DRAWS:
            return f"the comparison of {count.op}() with {level.value:g}"
        if count.name in densities and level.value > 0:
            return f"the comparison of '{count.name}' with {level.value:g}"
    return None


def _unseen_steps(spec: Spec) -> list[str]:
    if not isinstance(spec.model, Community) or not draws_of(spec):
        return []
    densities = set(spec.model.densities)
    steps = (_step_in_counts(node, densities) for node in formula.walk(*_dynamics(spec)))
    return [
        f"theory takes counts as continuous, and {step} has no slope, so rates of growth and "
        "spread leave out what passes through it. Write means that are linear in the counts, as in "
        "poisson(s*n) or binomial(1, p*survival + (1 - p)*colonisation)"
        for step in islice(filter(None, steps), 1)
    ]


def left_out_by_theory(spec: Spec) -> list[str]:
    """The warnings that theory leaves chance out, if it is asked for and there is any."""
    parts = [f"each {function}() at its mean" for function in draws_of(spec)]
    parts += [f"the noise '{label}' as 0" for label in redrawn_noise(spec)]
    if not parts or not spec.theory.asked():
        return []
    return [
        f"theory leaves chance out: it takes {' and '.join(parts)}. Chance can change a rate of "
        "growth or spread, and end a population; measure its effect with sweep.replicates",
        *_unseen_steps(spec),
    ]


def without_chance(spec: S) -> S:
    """The spec with each draw at its mean, and each redrawn noise defined as 0."""
    if not has_chance(spec):
        return spec
    drawn = {
        each.source for each in _formulas(spec.model) if formula.calls(each.tree) & {*formula.DRAWS}
    }

    def steady(data: object) -> object:
        if isinstance(data, dict):
            return {key: steady(value) for key, value in data.items()}
        if isinstance(data, list):
            return [steady(value) for value in data]
        return written_at_means(data) if isinstance(data, str) and data in drawn else data

    model = spec.data()["model"]
    changed: dict[str, Any] = {
        key: new for key, old in model.items() if (new := steady(old)) != old
    }
    if noises := redrawn_noise(spec):
        changed["noise"] = {k: v for k, v in model["noise"].items() if k not in noises} or None
        changed["define"] = changed.get("define", model["define"]) | dict.fromkeys(noises, 0)
    return spec.with_values({f"model.{key}": value for key, value in changed.items()})
