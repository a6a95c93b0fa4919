"""Kind `invasion`: one evolving trait, and the fitness of a rare mutant among residents."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from spatialeco import formula
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.model import ModelSection
from spatialeco.spec.section import Section
from spatialeco.spec.spec import Spec
from spatialeco.spec.theory.evolution import InvasionTheory
from spatialeco.spec.theory.scan import Interval, Scale, check_scale
from spatialeco.spec.values import ANY_CASE, Expression, Formula, Name, check_name

MAX_ADULTS = 50  # the island model solves a K x K eigenproblem for every pair of strategies
MAX_CLASSES = 30
MAX_PATCH_TYPES = 20

# Without a space, x and y are free for their customary use: the resident and the mutant.
TraitName = Annotated[str, AfterValidator(lambda k: k if k in ("x", "y") else check_name(k))]
BuiltIn = Annotated[Literal["island", "finite_fecundity", "metapopulation"], ANY_CASE]


class EvolvingTrait(Section):
    """The evolving strategy: its names in formulas, and its range."""

    resident: TraitName = Field("resident", description="The name of the resident's strategy.")
    mutant: TraitName = Field("mutant", description="The name of the mutant's strategy.")
    range: Interval = Field(description="The lowest and the highest strategy.")
    scale: Scale = Field("linear", description="How strategies are spaced in searches and plots.")


class Fitness(Section):
    """A bare formula stands for {formula: ...}."""

    bare = "formula"
    formula: Formula | None = Field(None, description="Of the resident and the mutant.")
    matrix: tuple[tuple[Formula, ...], ...] | None = Field(
        None, max_length=MAX_CLASSES, description="Rows of formulas; its leading eigenvalue counts."
    )
    model: BuiltIn | None = Field(None, description="A built-in model of dispersal.")
    neutral: Literal[0, 1] = Field(1, description="1 for a multiplier, 0 for a growth rate.")

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(form is not None for form in (self.formula, self.matrix, self.model)) != 1:
            raise Mistake((), "give one of 'formula', 'matrix' and 'model'")
        if self.matrix is not None and {len(row) for row in self.matrix} != {len(self.matrix)}:
            raise Mistake("matrix", "must be square: as many formulas in each row as rows")
        if self.model and self.neutral != 1:
            raise Mistake("neutral", "the built-in models are neutral at 1")
        return self

    def formulas(self) -> dict[KeyPath, Expression]:
        """By their place under `fitness`, row by row."""
        if self.formula:
            return {("formula",): self.formula}
        rows = enumerate(self.matrix or ())
        return {("matrix", i, j): entry for i, row in rows for j, entry in enumerate(row)}


class ResidentState(Section):
    """A quantity that the resident sets, and that has no closed form."""

    name: Name = Field(description="What formulas call it.")
    change: Formula = Field(description="Its rate of change; it settles where that falls to 0.")
    range: Interval = Field(description="Where to look. With no root inside, the resident dies.")


class InvasionModel(ModelSection):
    """The `model` of kind `invasion`."""

    kind: Literal["invasion"]
    trait: EvolvingTrait
    fitness: Fitness = Field(description="A formula, {matrix: ...} or {model: ...}.")
    equilibrium: ResidentState | None = None
    viable: Formula | None = Field(None, description="Above 0, or true, where a resident lives.")

    def declared(self) -> list[tuple[str, KeyPath]]:
        """With the strategies' and the equilibrium's names."""
        found = super().declared()
        found += [(getattr(self.trait, role), ("trait", role)) for role in ("resident", "mutant")]
        return found + [(e.name, ("equilibrium", "name")) for e in [self.equilibrium] if e]


@dataclass(frozen=True)
class PatchType:
    """One type of patch in the built-in metapopulation."""

    share: float
    growth: float
    capacity: float
    catastrophes: float


def _parameter(
    values: Mapping[str, float], label: str, meaning: str, high: float = math.inf, zero: bool = True
) -> float:
    """A built-in model's parameter: at most `high`, and above 0 unless it may be `zero`."""
    if label not in values:
        raise Mistake("model.parameters", f"this built-in model needs '{label}', {meaning}")
    if not 0 <= values[label] <= high or (values[label] == 0 and not zero):
        wanted = "at least 0" if zero else "above 0"
        wanted += f" and at most {high:g}" if high < math.inf else ""
        cause = f"{meaning} must be {wanted}, but is {values[label]:g}"
        raise Mistake(("model", "parameters", label), cause)
    return values[label]


def island_parameters(values: Mapping[str, float]) -> tuple[int, float]:
    """K and s."""
    adults = _parameter(values, "K", "the number of adults in a patch", MAX_ADULTS, zero=False)
    if abs(adults - round(adults)) > 1e-9 * adults:
        raise Mistake("model.parameters.K", f"must be a whole number of adults, but is {adults:g}")
    return round(adults), _parameter(values, "s", "the survival of dispersers", 1, zero=False)


def fecundity_parameters(values: Mapping[str, float]) -> tuple[float, float, float]:
    """F, s and sigma, which is 1 unless given."""
    return (
        _parameter(values, "F", "the mean brood", zero=False),
        _parameter(values, "s", "the survival of dispersers", 1),
        _parameter({"sigma": 1.0, **values}, "sigma", "the survival of adults", 1),
    )


def metapopulation_parameters(values: Mapping[str, float]) -> tuple[list[PatchType], float, float]:
    """The patch types, alpha and nu. Type 2 has r2, or else r; likewise K and mu."""
    numbered = [re.fullmatch(r"(?:p|r|K|mu)([1-9][0-9]*)", label) for label in values]
    count = max((int(match[1]) for match in numbered if match), default=1)
    if count > MAX_PATCH_TYPES:
        raise Mistake("model.parameters", f"over the limit of {MAX_PATCH_TYPES} patch types")
    numbers = range(1, count + 1)
    shares = {i: _parameter(values, f"p{i}", "a share", 1) for i in numbers if f"p{i}" in values}
    left = 1 - math.fsum(shares.values())
    if left < -1e-9 or (len(shares) == count and left > 1e-9):
        cause = f"the shares p1 to p{count} of the patch types add up to {1 - left:.10g}, not 1"
        raise Mistake("model.parameters", cause)

    def own(stem: str, number: int, meaning: str) -> float:
        label = stem if stem in values and f"{stem}{number}" not in values else f"{stem}{number}"
        return _parameter(values, label, meaning, zero=False)

    types = [
        PatchType(
            shares[i] if i in shares else max(left, 0) / (count - len(shares)),
            own("r", i, "a patch type's growth rate"),
            own("K", i, "a patch type's carrying capacity"),
            own("mu", i, "a patch type's rate of catastrophes"),
        )
        for i in numbers
    ]
    return (
        [patch for patch in types if patch.share > 0],
        _parameter(values, "alpha", "the rate at which dispersers settle", zero=False),
        _parameter(values, "nu", "the death rate of dispersers"),
    )


class InvasionSpec(Spec):
    """A spec of `kind: invasion`, which has theory alone."""

    model: InvasionModel
    theory: InvasionTheory = Field({}, description="Predictions, each asked for by name.")  # type: ignore[assignment]

    def check(self) -> None:
        """Check the fitness's formulas, or the built-in model's parameters."""
        model = self.model
        if not self.theory.asked():
            raise Mistake((), "there is nothing to do: add theory: {invasibility: {}}")
        if model.maps:
            raise Mistake("model.maps", "an invasion model has no space to map")
        check_scale(model.trait.range, model.trait.scale, ("model", "trait", "range"))
        if model.fitness.model:
            self._check_built_in()
        else:
            self._check_formulas()

    def _check_formulas(self) -> None:
        model, trait = self.model, self.model.trait
        known = [trait.resident, trait.mutant]
        known += [model.equilibrium.name] if model.equilibrium else []
        written = model.fitness.formulas()
        for place, expression in written.items():
            inner = () if place == ("formula",) else place
            model.check_formula(expression, ("model", "fitness", *inner), known)
        if trait.mutant not in formula.names(*map(model.expand, written.values())):
            raise Mistake("model.fitness", f"does not depend on the mutant, '{trait.mutant}'")
        of_resident = {
            ("model", "viable"): model.viable,
            ("model", "equilibrium", "change"): model.equilibrium and model.equilibrium.change,
        }
        for path, given in of_resident.items():
            if given:
                model.check_formula(given, path, known)
                if trait.mutant in formula.names(model.expand(given)):
                    raise Mistake(path, f"'{trait.mutant}' is rare, so it cannot affect residents")
        if (state := model.equilibrium) and state.name not in formula.names(
            model.expand(state.change)
        ):
            raise Mistake("model.equilibrium.change", f"does not depend on '{state.name}'")

    def _check_built_in(self) -> None:
        model, name = self.model, self.model.fitness.model
        for key in ("equilibrium", "viable"):
            if getattr(model, key):
                raise Mistake(("model", key), "a built-in model works this out by itself")
        low, high = model.trait.range
        if name == "metapopulation":
            metapopulation_parameters(model.constants())
            if low < 0:
                raise Mistake("model.trait.range", "an emigration rate cannot be negative")
            return
        (island_parameters if name == "island" else fecundity_parameters)(model.constants())
        if low < 0 or high > 1:
            raise Mistake("model.trait.range", "the chance of dispersing lies between 0 and 1")

    def warnings(self) -> list[str]:
        """A misspelt parameter of a built-in model would otherwise pass for its default."""
        model = self.model
        read = {
            "island": "K|s",
            "finite_fecundity": "F|s|sigma",
            "metapopulation": "alpha|nu|r|K|mu|(p|r|K|mu)[1-9][0-9]*",
            None: ".*",
        }[model.fitness.model]
        used = formula.names(*(item.tree for item in model.parameters.values()))
        return super().warnings() + [
            f"the {model.fitness.model} model has no parameter '{label}'"
            for label in model.parameters
            if label not in used and not re.fullmatch(read, label)
        ]
