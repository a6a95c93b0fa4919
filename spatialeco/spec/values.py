"""The kinds of value that a spec holds: numbers, formulas, names and choices."""

from __future__ import annotations

import math
import sys
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Annotated, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    PlainSerializer,
    PlainValidator,
    Strict,
    ValidationInfo,
)

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.advice import on_name
from spatialeco.formula.kernels import KERNEL_MARKS, convolutions, unmarked

RESERVED = ("pi", "x", "y", "t", "time", "frames", "distance")
MAX_NAME = 60  # characters

# Functions that only one kind of model has. Every formula may be parsed with them;
# `check_formula` refuses them where they do not belong.
SPECIAL = formula.OPERATORS | formula.RANDOM | formula.DRAWS | {"neighbours": 1, "overall": 1}


def describe(value: object) -> str:
    """A value as an error message names it."""
    if isinstance(value, dict | list):
        return "a mapping" if isinstance(value, dict) else "a list"
    if value is None or isinstance(value, bool):
        return "nothing" if value is None else str(value).lower()
    return repr(value) if len(repr(value)) < 60 else repr(value)[:57] + "..."


@dataclass(frozen=True)
class Expression:
    """A formula as the user wrote it, with its tree."""

    source: str | float
    tree: Node

    @classmethod
    def read(cls, value: object) -> Expression:
        """From a number or text. Raises ValueError."""
        if isinstance(value, Expression):
            return value
        if isinstance(value, str):
            return cls(value.strip(), formula.parse(value, SPECIAL))
        if isinstance(value, bool) or not isinstance(value, int | float):
            raise ValueError(f"expected a number or a formula, but found {describe(value)}")
        if not abs(value) <= sys.float_info.max:
            raise ValueError(f"expected a finite number, but found {describe(value)}")
        return cls(float(value), formula.number(value))


def check_formula(tree: Node, known: Collection[str], functions: Collection[str] = ()) -> None:
    """Raise a ValueError for a name outside `known`, or a special function not in `functions`."""
    for label in formula.names(tree):
        if label in known or (label == "distance" and convolutions(tree)):
            continue
        if label in RESERVED:
            raise ValueError(f"'{label}' has no value here" + _RESERVED_ADVICE.get(label, ""))
        advice = formula.suggestion(label, [name for name in known if formula.is_name(name)])
        if label in formula.FUNCTIONS:
            advice = f"as a function it needs brackets: {label}(...)"
        elif label in _UNKNOWN_ADVICE:
            advice = _UNKNOWN_ADVICE[label]
        else:
            advice = on_name(label, known) or advice
        for cut in range(1, len(label)):
            if label[:cut] in known and label[cut:] in known:
                advice = f"to multiply, write {label[:cut]}*{label[cut:]}"
        raise ValueError(f"unknown name '{label}'; {advice}")
    for function in sorted(formula.calls(tree) & (SPECIAL.keys() - set(functions))):
        if function == "convolve":
            function = unmarked(convolutions(tree)[0].args[1])[0]
        raise ValueError(f"{function}() cannot be used here; it belongs in {_PLACES[function]}")
    constant: set[Node] = set()
    for node in formula.walk(tree):
        fixed = node.op not in SPECIAL and all(arg in constant for arg in node.args)
        if node.op != "name" and fixed:
            constant.add(node)
    powers = [node for node in constant if node.op == "^"]
    if not all(map(math.isfinite, formula.evaluator(powers)({}))):
        raise ValueError("a power of constants is undefined, or past the limit of 1.8e308")


_RESERVED_ADVICE = {
    "x": "; it is a position, which needs a 'space' and a formula that may vary over it",
    "y": "; it is a position, which needs a 2D 'space' and a formula that may vary over it",
    "t": "; it is the time, which formulas of a pde, a cml or an ibm may use",
    "time": "; in a formula, time is written t",
    "distance": "; it belongs in a kernel, such as the second argument of convolve()",
}
_IN_A_PDE = "the 'growth', 'rate' or 'advection' of a pde"
_BY_CHANCE = "A rate that varies by chance takes model.noise"
# Where each of `SPECIAL` can be used.
_PLACES = {
    "lap": f"{_IN_A_PDE} that has a 'space'",
    "ddx": f"{_IN_A_PDE} on a line or a plane",
    "cumulative": f"{_IN_A_PDE} on a line or a plane",
    "ddy": f"{_IN_A_PDE} on a plane, which has two numbers in space.size",
    "mean": f"{_IN_A_PDE}, or the pulses of a pde or a cml, with a 'space'",
    "delayed": "the equations or pulses of a pde or a cml",
    **dict.fromkeys(
        ("convolve", *KERNEL_MARKS),
        f"{_IN_A_PDE}, the 'growth' or 'next' of a cml, pulses, or the rules of an ibm, with a "
        "'space'",
    ),
    **dict.fromkeys(formula.RANDOM, f"start.densities. {_BY_CHANCE}"),
    **dict.fromkeys(
        formula.DRAWS, f"a cml's 'next', 'growth', pulses or start.densities. {_BY_CHANCE}"
    ),
    **dict.fromkeys(("neighbours", "overall"), "the rates of an automaton"),
}
_UNKNOWN_ADVICE = {"π": "write pi", "e": "define it as a parameter, or write exp(...)"}


class Quantity(float):
    """A number that remembers the formula of parameters it came from, to be stored as that."""

    source: str

    @classmethod
    def of(cls, expression: Expression, parameters: Mapping[str, float]) -> float | Self:
        """The value of a formula of parameters; a plain float if it names none."""
        if isinstance(expression.source, float):  # most are, and a sweep reads them for each run
            return expression.source
        check_formula(expression.tree, parameters)
        value = float(formula.evaluate(expression.tree, parameters))
        if not math.isfinite(value):
            raise ValueError(f"'{expression.source}' comes to {value}, not a finite number")
        if not formula.names(expression.tree):
            return value
        quantity = cls(value)
        quantity.source = str(expression.source)
        return quantity


def parameters_of(info: ValidationInfo) -> Mapping[str, float]:
    """The parameter values in force where a validator runs."""
    return (info.context or {}).get("parameters", {})


def read_number(value: object, info: ValidationInfo) -> float:
    """A number, which may be written as a formula of parameters."""
    if isinstance(value, Quantity):
        return value
    return Quantity.of(Expression.read(value), parameters_of(info))


def as_written(value: object) -> object:
    """Plain data, with each `Quantity` in it as the formula that it came from."""
    if isinstance(value, dict):
        return {key: as_written(item) for key, item in value.items()}
    if isinstance(value, list):
        return [as_written(item) for item in value]
    return value.source if isinstance(value, Quantity) else value


def number_or(word: str) -> PlainValidator:
    """A validator for a number, or for one word in any case. Write it back with `AS_WRITTEN`."""

    def read(value: object, info: ValidationInfo) -> float | str:
        return word if str(value).lower() == word else read_number(value, info)

    return PlainValidator(read, json_schema_input_type=float | str)


def _whole(value: object, info: ValidationInfo) -> int:
    if type(value) is int and abs(value) < 2**64:  # a float would lose a long seed's digits
        return value
    found = read_number(value, info)
    if abs(found - round(found)) > 1e-9 * max(1, abs(found)):
        raise ValueError(f"expected a whole number, but found {found:g}")
    return round(found)


def bounded(low: float, high: float = math.inf, *, above: bool = False) -> AfterValidator:
    """A validator for low <= value <= high; with `above`, low itself is refused."""

    def check(value: float) -> float:
        if low < value <= high or (value == low and not above):
            return value
        wanted = f"above {low:g}" if above else f"at least {low:g}"
        wanted += f" and at most {high:,.15g}" if high < math.inf else ""
        raise ValueError(f"must be {wanted}, but is {value:g}")

    return AfterValidator(check)


def check_name(label: str) -> str:
    """The label, if it can name something. Raises ValueError."""
    if label in RESERVED:
        raise ValueError(f"'{label}' is reserved (as are {', '.join(RESERVED)}); rename it")
    if not formula.is_name(label) or len(label) > MAX_NAME:
        raise ValueError(
            f"{describe(label)} cannot be a name: use up to {MAX_NAME} letters, digits and "
            "underscores, and start with a letter"
        )
    return label


def _choice(value: object) -> object:
    return (
        value.strip().lower().replace("-", "_").replace(" ", "_") if type(value) is str else value
    )


def _flag(value: object) -> object:
    words = {"yes": True, "on": True, "no": False, "off": False}
    return words.get(value.lower(), value) if isinstance(value, str) else value


def _listed(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


AS_WRITTEN = PlainSerializer(as_written)
Formula = Annotated[
    Expression,
    PlainValidator(Expression.read, json_schema_input_type=float | str),
    PlainSerializer(lambda expression: expression.source),
]
Number = Annotated[
    float, PlainValidator(read_number, json_schema_input_type=float | str), AS_WRITTEN
]
Positive = Annotated[Number, bounded(0, above=True)]
NonNegative = Annotated[Number, bounded(0)]
Probability = Annotated[Number, bounded(0, 1)]
Whole = Annotated[int, PlainValidator(_whole, json_schema_input_type=int | str)]
Count = Annotated[Whole, bounded(1, 2**31 - 1)]
Name = Annotated[str, AfterValidator(check_name)]
Flag = Annotated[bool, Strict(), BeforeValidator(_flag)]
Prose = Annotated[str, BeforeValidator(lambda v: str(v) if isinstance(v, int | float) else v)]

ANY_CASE = BeforeValidator(_choice)  # Annotated[Literal[...], ANY_CASE]
ONE_OR_MORE = BeforeValidator(_listed)  # Annotated[tuple[..., ...], ONE_OR_MORE]
