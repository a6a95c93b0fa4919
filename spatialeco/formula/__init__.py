"""Parse, check, evaluate and differentiate formulas."""

from spatialeco.formula.derivative import differentiate
from spatialeco.formula.evaluate import Evaluator, evaluate, evaluate_large, evaluator
from spatialeco.formula.functions import DERIVATIVES, DRAWS, FUNCTIONS, OPERATORS, RANDOM
from spatialeco.formula.parse import FormulaError, is_name, parse, suggestion
from spatialeco.formula.tree import (
    ONE,
    ZERO,
    Node,
    apply,
    calls,
    depending_only_on,
    hoistable,
    name,
    names,
    number,
    operators,
    rewrite,
    substitute,
    total,
    walk,
    where,
)

__all__ = [
    "DERIVATIVES",
    "DRAWS",
    "FUNCTIONS",
    "ONE",
    "OPERATORS",
    "RANDOM",
    "ZERO",
    "Evaluator",
    "FormulaError",
    "Node",
    "apply",
    "calls",
    "depending_only_on",
    "differentiate",
    "evaluate",
    "evaluate_large",
    "evaluator",
    "hoistable",
    "is_name",
    "name",
    "names",
    "number",
    "operators",
    "parse",
    "rewrite",
    "substitute",
    "suggestion",
    "total",
    "walk",
    "where",
]
