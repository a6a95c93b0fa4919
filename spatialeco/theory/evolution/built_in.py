"""The table of built-in models of fitness. Only the one that a spec names is imported."""

from spatialeco.model import Model
from spatialeco.spec.kinds import invasion
from spatialeco.theory.evolution.fitness import InvasionFitness
from spatialeco.theory.evolution.formulas import Formulas


def fitness_of(model: Model[invasion.InvasionSpec]) -> InvasionFitness:
    """The built-in model that the spec names, or else its formulas."""
    match model.spec.model.fitness.model:
        case "island":
            from spatialeco.theory.sources.course.island import Island

            return Island(*invasion.island_parameters(model.constants))
        case "finite_fecundity":
            from spatialeco.theory.sources.course.island import FiniteFecundity

            return FiniteFecundity(*invasion.fecundity_parameters(model.constants))
        case "metapopulation":
            from spatialeco.theory.sources.course.metapopulation import Metapopulation

            return Metapopulation(*invasion.metapopulation_parameters(model.constants))
    return Formulas(model)
