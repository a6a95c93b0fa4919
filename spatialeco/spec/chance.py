"""A model's chance, and the same model without it, for which theory answers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel

from spatialeco import formula
from spatialeco.formula.draws import written_at_means
from spatialeco.spec.model import Community
from spatialeco.spec.spec import Spec
from spatialeco.spec.values import Expression

S = TypeVar("S", bound=Spec)


def _formulas(item: object) -> Iterator[Expression]:
    if isinstance(item, Expression):
        yield item
    elif isinstance(item, BaseModel | dict):
        yield from _formulas(list(dict(item).values()))
    elif isinstance(item, list | tuple):
        for part in item:
            yield from _formulas(part)


def draws_of(spec: Spec) -> list[str]:
    """Which of poisson and binomial the dynamics use. Those of the start do not count."""
    if spec.model.kind != "cml":
        return []
    rules = [value for key, value in spec.model if key not in ("define", "parameters")]
    used = formula.calls(*map(spec.model.expand, _formulas(rules)))
    return [function for function in formula.DRAWS if function in used]


def redrawn_noise(spec: Spec) -> list[str]:
    """The noises that have an `every`. One that is drawn once is just a map."""
    noise = spec.model.noise if isinstance(spec.model, Community) else None
    return [label for label, each in (noise or {}).items() if each.every]


def has_chance(spec: Spec) -> bool:
    """Whether the dynamics have draws or noise."""
    return bool(redrawn_noise(spec) or draws_of(spec))


def left_out_by_theory(spec: Spec) -> list[str]:
    """The warning that theory leaves chance out, if it is asked for and there is any."""
    parts = [f"each {function}() at its mean" for function in draws_of(spec)]
    parts += [f"the noise '{label}' as 0" for label in redrawn_noise(spec)]
    if not parts or not spec.theory.asked():
        return []
    return [
        f"theory leaves chance out: it takes {' and '.join(parts)}. Chance can change a rate of "
        "growth or spread, and end a population; measure its effect with sweep.replicates"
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
