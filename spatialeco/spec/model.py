"""What every kind of model shares: parameters, definitions, maps, species and types."""

from __future__ import annotations

import math
import re
from abc import abstractmethod
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Generic, Self, TypeVar

from pydantic import (
    Field,
    ValidationInfo,
    field_serializer,
    field_validator,
    model_validator,
)

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.spec.errors import KeyPath, Mistake, under
from spatialeco.spec.files import GridFile
from spatialeco.spec.noise import Noise
from spatialeco.spec.parameters import in_order, parameter_values, read_parameters
from spatialeco.spec.section import Section
from spatialeco.spec.values import (
    Expression,
    Formula,
    Name,
    Probability,
    Quantity,
    check_formula,
    check_name,
    describe,
    parameters_of,
)

MAX_POPULATIONS = 200
MAX_OPERATIONS = 5_000  # distinct operations in one formula, with its definitions


class ModelSection(Section):
    """The keys under `model` that every kind has."""

    kind: str
    parameters: dict[Name, Formula] = Field({}, description="Named numbers.")
    define: dict[Name, Formula] = Field({}, description="Named sub-formulas.")
    maps: dict[Name, GridFile] = Field({}, description="Named grids of values, read from files.")

    @model_validator(mode="after")
    def _distinct_names(self) -> Self:
        seen: dict[str, str] = {}
        for label, path in self.declared():
            if label in seen:
                raise Mistake(path, f"'{label}' is already a name under model.{seen[label]}")
            seen[label] = str(path[0])
        with under("define"):
            self.definitions  # noqa: B018
        return self

    def declared(self) -> list[tuple[str, KeyPath]]:
        """Every name that the model introduces, with its place."""
        groups = ("parameters", "define", "maps")
        return [(label, (group, label)) for group in groups for label in getattr(self, group)]

    @cached_property
    def definitions(self) -> dict[str, Node]:
        """Each definition, with those that it uses written out."""
        trees = {key: item.tree for key, item in self.define.items()}
        for key in in_order(trees):
            used = {label: trees[label] for label in formula.names(trees[key]) if label in trees}
            trees[key] = formula.substitute(trees[key], used)
            if len(formula.walk(trees[key])) > MAX_OPERATIONS:
                raise Mistake((key,), f"over the limit of {MAX_OPERATIONS:,} operations")
        return trees

    def constants(self, changes: Mapping[str, float] | None = None) -> dict[str, float]:
        """The value of every parameter in expanded formulas, after `changes` to some of them."""
        return {key: float(v) for key, v in parameter_values(self.parameters, changes).items()}

    def expand(self, expression: Expression) -> Node:
        """The formula with its definitions written out."""
        return formula.substitute(expression.tree, self.definitions)

    def check_formula(
        self,
        expression: Expression,
        path: KeyPath,
        variables: Collection[str] = (),
        functions: Collection[str] = (),
    ) -> None:
        """Refuse a name that is neither a parameter nor in `variables`. `path` is from the top."""
        known = [*self.parameters, *variables, *self.define]
        _check_names(expression.tree, path, known, functions)
        expanded = formula.names(expression.tree)
        for label in expanded:  # grows as definitions lead to others
            if label in self.define:
                tree = self.define[label].tree
                _check_names(tree, ("model", "define", label), known, functions)
                expanded += [used for used in formula.names(tree) if used not in expanded]


def _check_names(tree: Node, path: KeyPath, known: list[str], functions: Collection[str]) -> None:
    """Only the second argument of convolve() may use `distance`."""
    with under(*path):
        if "convolve" in functions:
            kernels = [node.args[1] for node in formula.walk(tree) if node.op == "convolve"]
            known = [*known, "distance"] if kernels or path[1:2] == ("define",) else known
        check_formula(tree, known, functions)


class Rules(Section):
    """The keys of one population: a type, or a species that has no types."""

    # Keys of which a population has one; a type that names one drops the inherited others.
    alternatives: ClassVar[tuple[str, ...]] = ()

    share: Probability = Field(1.0, description="A type's part of its species at the start.")
    parameters: dict[Name, Formula] = Field({}, description="Values for this population alone.")


@dataclass(frozen=True)
class WrittenTerms:
    """A population's equation as the user wrote it."""

    reaction: Expression
    per_capita: bool
    diffusion: Expression | None = None
    velocity: tuple[Expression, ...] = ()


class DensityRules(Rules):
    """The keys of a population whose state is a density, and not a count of individuals."""

    @abstractmethod
    def terms(self) -> WrittenTerms:
        """Its equation, whichever keys hold it."""


R = TypeVar("R", bound=Rules, covariant=True)


@dataclass(frozen=True)
class Population(Generic[R]):
    """A type, or a species that has no types."""

    name: str
    species: str
    rules: R
    first: bool  # the resident: its species' first type, or the species itself

    @property
    def path(self) -> KeyPath:
        """Its place in the spec. An error there is moved to the species if the key is inherited."""
        inner = () if self.name == self.species else ("types", self.name)
        return ("model", "species", self.species, *inner)


class Community(ModelSection, Generic[R]):
    """A model of species. A kind names its `Rules` class in the brackets and as `rules`."""

    rules: ClassVar[type[Rules]]

    species: Annotated[dict[str, dict[str, R]], Field(min_length=1)]
    """Species name to population name to rules, with all that a type inherits filled in."""

    noise: dict[Name, Noise] | None = Field(
        None, description="Named normal fields of mean 0 and variance 1, used as maps are."
    )

    @field_validator("species", mode="before")
    @classmethod
    def _inherit(cls, written: object, info: ValidationInfo) -> object:
        if not isinstance(written, dict):
            return written
        shared = info.data.get("parameters", {})
        species = {}
        for label, keys in written.items():
            with under(label):
                check_name(label)
                species[label] = cls._types(label, keys, shared, parameters_of(info))
            if sum(map(len, species.values())) > MAX_POPULATIONS:
                raise ValueError(f"over the limit of {MAX_POPULATIONS} populations")
        return species

    @classmethod
    def _types(
        cls, label: str, keys: object, shared: dict[str, Expression], values: Mapping[str, float]
    ) -> dict[str, Rules]:
        keys = _mapping(keys, ())
        if "types" not in keys:
            for key in keys.keys() - cls.rules.model_fields.keys():
                if formula.suggestion(key, ["types"]).startswith("did"):
                    raise Mistake((key,), f"unknown key '{key}'; did you mean 'types'?")
            if keys.get("share", 1) != 1:
                raise Mistake("share", "only a type has a share; set start.densities instead")
            return {label: cls._rules(keys, (), shared, values)}
        inherited = {key: value for key, value in keys.items() if key != "types"}
        types = _mapping(keys["types"], ("types",))
        if not 0 < len(types) <= MAX_POPULATIONS:
            raise Mistake("types", f"name from 1 to {MAX_POPULATIONS} types, or drop this key")
        resolved = {}
        for variant, own in types.items():
            path = ("types", variant)
            own = _mapping(own, path)
            with under(*path):
                if check_name(variant) == label:
                    raise ValueError("a type needs a name other than its species'")
            replaced = cls.rules.alternatives if own.keys() & set(cls.rules.alternatives) else ()
            kept = {key: value for key, value in inherited.items() if key not in replaced}
            resolved[variant] = cls._rules(_merged(kept, own), path, shared, values)
        return _with_shares(resolved)

    @classmethod
    def _rules(
        cls,
        keys: dict[str, object],
        path: KeyPath,
        shared: dict[str, Expression],
        values: Mapping[str, float],
    ) -> Rules:
        with under(*path, "parameters"):
            own = _own_values(read_parameters(keys.get("parameters", {})), shared, values)
        with under(*path):
            return cls.rules.nested(keys, {"parameters": own})

    @field_serializer("species")
    def _written(self, species: dict[str, dict[str, Rules]]) -> dict[str, object]:
        return {
            label: types[label].model_dump(mode="json", exclude_none=True, exclude={"share"})
            if label in types
            else {
                "types": {k: v.model_dump(mode="json", exclude_none=True) for k, v in types.items()}
            }
            for label, types in species.items()
        }

    @model_validator(mode="after")
    def _own_parameters_are_used(self) -> Self:
        """A misspelt override would otherwise change nothing, in silence."""
        for p in self.populations:
            if new := [key for key in p.rules.parameters if key not in self.parameters]:
                sources = [definition.source for definition in self.define.values()]
                written = str([p.rules.model_dump(exclude={"parameters"}), sources])
                for key in set(new) - set(re.findall(r"\w+", written)):
                    advice = formula.suggestion(key, self.parameters)
                    raise Mistake((*p.path[1:], "parameters", key), f"no formula uses it; {advice}")
        return self

    def declared(self) -> list[tuple[str, KeyPath]]:
        """With the names of noise, species, types and their own parameters."""
        found = super().declared() + [(label, ("noise", label)) for label in self.noise or ()]
        found += [(label, ("species", label)) for label in self.species]
        found += [(p.name, p.path[1:]) for p in self.populations if p.name != p.species]
        own = {k: p.path[1:] for p in self.populations for k in p.rules.parameters}
        return found + [
            (key, (*path, "parameters", key))
            for key, path in own.items()
            if key not in self.parameters
        ]

    @cached_property
    def populations(self) -> tuple[Population[R], ...]:
        """By species and then by type, as they were written."""
        return tuple(
            Population(variant, label, rules, index == 0)
            for label, types in self.species.items()
            for index, (variant, rules) in enumerate(types.items())
        )

    @property
    def residents(self) -> tuple[Population[R], ...]:
        """The first type of each species."""
        return tuple(population for population in self.populations if population.first)

    @property
    def densities(self) -> list[str]:
        """The names that stand for a density in a formula: species and types."""
        return list(dict.fromkeys([*self.species, *(p.name for p in self.populations)]))

    def constants(self, changes: Mapping[str, float] | None = None) -> dict[str, float]:
        """A population's own value of parameter a is under '<population>.a'."""
        shared = super().constants(changes)
        values = dict(shared)
        for p in self.populations:
            if p.rules.parameters:
                own = _own_values(p.rules.parameters, self.parameters, shared, changes)
                values |= {f"{p.name}.{key}": float(value) for key, value in own.items()}
        return values

    def expand(self, expression: Expression, population: Population[R] | None = None) -> Node:
        """The formula without definitions, and with the parameters of `population`."""
        tree = super().expand(expression)
        if population is None or not population.rules.parameters:
            return tree
        own = set(population.rules.parameters)
        for key in in_order({key: item.tree for key, item in self.parameters.items()}):
            if own.intersection(formula.names(self.parameters[key].tree)):
                own.add(key)
        return formula.substitute(tree, {k: formula.name(f"{population.name}.{k}") for k in own})

    def by_type(self, tree: Node) -> Node:
        """The formula with each species' name replaced by the sum of its types."""
        totals = {k: formula.total(map(formula.name, types)) for k, types in self.species.items()}
        return formula.substitute(tree, totals)

    def by_species(self, tree: Node) -> Node:
        """The formula with each species as its first type alone, under the species' name."""
        alone = {
            p.name: formula.name(p.species) if p.first else formula.ZERO for p in self.populations
        }
        return formula.substitute(tree, alone)


def _mapping(value: object, path: KeyPath) -> dict[str, object]:
    if value is not None and not isinstance(value, dict):
        raise Mistake(path, f"expected a mapping of keys to values, but found {describe(value)}")
    return value or {}


def _merged(inherited: dict[str, object], own: dict[str, object]) -> dict[str, object]:
    """Mappings are merged key by key; anything else that the type names is replaced."""
    merged = inherited | own
    for key in inherited.keys() & own.keys():
        if isinstance(old := inherited[key], dict) and isinstance(new := own[key], dict):
            merged[key] = _merged(old, new)
    return merged


def _own_values(
    own: Mapping[str, Expression],
    shared: Mapping[str, Expression],
    values: Mapping[str, float],
    changes: Mapping[str, float] | None = None,
) -> Mapping[str, float]:
    """A population's parameters. Its own formulas see the model's values, as in a: a + cost."""
    if not own:
        return values
    fixed = dict(changes or {})
    for key, expression in own.items():
        with under(key):
            fixed[key] = Quantity.of(expression, values)
    return parameter_values(shared, fixed)


def _tidy(share: float) -> float:
    """0.1 for 1 - 0.9, so that it is the same spec whether or not the user writes it."""
    return short if abs((short := round(share, 12)) - share) < min(2e-16, 1e-9 * share) else share


def _with_shares(types: dict[str, Rules]) -> dict[str, Rules]:
    """Types without a share divide equally what the others leave."""
    given = {k: rules.share for k, rules in types.items() if "share" in rules.model_fields_set}
    left = 1 - math.fsum(given.values())
    if left < -1e-9 or (len(given) == len(types) and left > 1e-9):
        raise Mistake(
            "types",
            f"the shares add up to {1 - left:.10g}, not 1; "
            "a type without a share takes what the others leave",
        )
    return {
        key: rules
        if key in given
        else rules.model_copy(update={"share": _tidy(max(left, 0) / (len(types) - len(given)))})
        for key, rules in types.items()
    }
