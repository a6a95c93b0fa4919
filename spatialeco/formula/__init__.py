"""Parse, check, evaluate and differentiate formulas."""

from spatialeco.formula.derivative import differentiate
from spatialeco.formula.evaluate import evaluate, evaluator
from spatialeco.formula.functions import FUNCTIONS, OPERATORS, RANDOM
from spatialeco.formula.parse import FormulaError, is_name, parse, suggestion
from spatialeco.formula.tree import (
    ONE,
    ZERO,
    Node,
    apply,
    calls,
    name,
    names,
    number,
    rewrite,
    substitute,
    total,
    walk,
    where,
)

__all__ = [
    "FUNCTIONS",
    "ONE",
    "OPERATORS",
    "RANDOM",
    "ZERO",
    "FormulaError",
    "Node",
    "apply",
    "calls",
    "differentiate",
    "evaluate",
    "evaluator",
    "is_name",
    "name",
    "names",
    "number",
    "parse",
    "rewrite",
    "substitute",
    "suggestion",
    "total",
    "walk",
    "where",
]
