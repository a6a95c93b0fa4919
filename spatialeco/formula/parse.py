"""Text to a formula tree, by precedence climbing. The text is never run as code."""

import difflib
import math
import re
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import reduce

from spatialeco.formula.advice import on_function, on_notation
from spatialeco.formula.functions import DRAWS, FUNCTIONS, OPERATORS, RANDOM, SYNONYMS
from spatialeco.formula.kernels import KERNEL_MARKS, marked
from spatialeco.formula.tree import ONE, Node, apply, name, names, number, substitute

MAX_LENGTH = 10_000  # characters
MAX_NESTING = 100


class FormulaError(ValueError):
    """A formula that cannot be read; the message says why."""


# What word processors and PDF readers put in place of plain characters.
_PLAIN = str.maketrans(
    dict.fromkeys("\u2212\u2010\u2011\u2012\u2013\u2014", "-")
    | dict.fromkeys("\u00d7\u00b7\u22c5\u2219\u2217\u2022", "*")
    | dict.fromkeys("\u00f7\u2215\u2044", "/")
    | dict.fromkeys("\u200b\u2060\ufeff\u00ad", "")
    | {"\u2264": "<=", "\u2265": ">=", "\u2260": "!=", "\u02c6": "^"}
)
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789-")
_NAME = rf"[^\W\d{_RAISED}][^\W{_RAISED}]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>{_NAME})|(?P<symbol>\*\*|[<>=!]=|[-+*/^<>(),])|(?P<other>\S)"
)
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_BINDING = {"or": 1, "and": 2, "+": 4, "-": 4, "*": 5, "/": 5, "^": 7} | dict.fromkeys(
    _COMPARISONS, 3
)
_SIGN_BINDING = 6  # below ^, so that -2^2 is -4
_SYNONYMS = (
    dict.fromkeys(("neumann", "no_flux", "zero_flux", "closed", "wall"), "reflecting")
    | dict.fromkeys(("dirichlet", "hostile", "lethal"), "absorbing")
    | dict.fromkeys(("torus", "toroidal", "wrap"), "periodic")
    | {"normal": "gaussian", "laplace": "exponential", "runge_kutta": "rk4"}
)
_ADVICE = {
    "=": "give only the right-hand side of the equation; a test for equality is written ==",
    "[": "use round brackets, or delayed(n, 1) for an earlier density",
    "{": "use round brackets",
    "%": "write a fraction such as 0.05, or mod(a, b) for a remainder",
    "&": "write `and`",
    "|": "write abs(...) for a size, or `or` between tests",
    ".": "a file goes under model.maps, with a name for formulas to use",
    "√": "write sqrt(...)",
}


def is_name(text: str) -> bool:
    """Whether a formula would read this text as one name."""
    return re.fullmatch(_NAME, text) is not None


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest of the choices, or else a list of them."""
    options = list(choices)

    def plain(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    folded = {plain(option): option for option in options}
    word = plain(word[:100])
    if _SYNONYMS.get(word) in folded:
        word = _SYNONYMS[word]
    if close := difflib.get_close_matches(word, folded, n=1):
        return f"did you mean '{folded[close[0]]}'?"
    if not options:
        return "there is none to choose from"
    return "choose from " + ", ".join(options[:40]) + (", ..." if len(options) > 40 else "")


@dataclass(frozen=True)
class _Token:
    kind: str
    text: str


def _tokens(text: str) -> list[_Token]:
    text = re.sub(f"[{_RAISED}]+", lambda m: f"^({m[0].translate(_LOWERED)})", text)
    tokens = []
    for match in _TOKEN.finditer(text.translate(_PLAIN)):
        if match.lastgroup == "other":
            advice = f"; {_ADVICE[match[0]]}" if match[0] in _ADVICE else ""
            raise FormulaError(f"{match[0]!r} has no meaning in a formula{advice}")
        tokens.append(_Token(str(match.lastgroup), "^" if match[0] == "**" else match[0]))
    return [*tokens, _Token("end", "")]


class _Parser:
    def __init__(self, text: str, extra: Mapping[str, int]) -> None:
        self.tokens = _tokens(text)
        self.position = 0
        self.nesting = 0
        self.draws = 0
        self.arity = {key: len(function.partials) for key, function in FUNCTIONS.items()}
        self.arity |= OPERATORS | RANDOM | DRAWS | dict.fromkeys(KERNEL_MARKS, 2) | dict(extra)

    @property
    def ahead(self) -> _Token:
        return self.tokens[self.position]

    def take(self) -> _Token:
        self.position += 1
        return self.tokens[self.position - 1]

    def expression(self, weakest: int = 0) -> Node:
        self.nesting += 1
        if self.nesting > MAX_NESTING:
            raise FormulaError(f"the formula is nested more than {MAX_NESTING} deep")
        left = self.operand()
        compared: Node | None = None
        while _BINDING.get(op := self.ahead.text, 0) > weakest:
            self.take()
            right = self.expression(_BINDING[op] - (op == "^"))  # ^ groups from the right
            if op in _COMPARISONS and compared:  # a < b < c
                left = apply("and", left, apply(op, compared, right))
            else:
                left = _binary(op, left, right)
            compared = right if op in _COMPARISONS else None
        self.nesting -= 1
        return left

    def operand(self) -> Node:
        token = self.take()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise FormulaError(f"{token.text[:30]} is too large a number")
            return number(float(token.text))
        if token.kind == "name":
            if self.ahead.text == "(":
                return self.call(token.text)
            return number(math.pi) if token.text == "pi" else name(token.text)
        if token.text in ("-", "+"):
            signed = self.expression(_SIGN_BINDING)
            return -signed if token.text == "-" else signed
        if token.text == "(":
            inside = self.expression()
            self.close(")")
            return inside
        place = "at the end" if token.kind == "end" else f"before '{token.text}'"
        raise FormulaError(f"a number or name is missing {place}")

    def call(self, function: str) -> Node:
        if function not in self.arity and function not in SYNONYMS:
            if [token.text for token in self.tokens[self.position + 1 :][:2]] == ["t", "-"]:
                raise FormulaError(
                    f"'{function}' is not a function; for its value some time ago, write "
                    f"delayed({function}, lag), and to multiply, {function}*(t - ...)"
                )
            if advice := on_function(function):
                raise FormulaError(f"'{function}' is not a function here; {advice}")
            close = difflib.get_close_matches(function.lower(), self.arity, n=1, cutoff=0.65)
            other = f", or did you mean '{close[0]}'?" if close else ""
            raise FormulaError(
                f"'{function}' is not a function; to multiply, write {function}*(...){other}"
            )
        self.take()
        args = [] if self.ahead.text == ")" else [self.expression()]
        while self.ahead.text == ",":
            self.take()
            args.append(self.expression())
        self.close(")")
        if function in ("min", "max") and len(args) > 2:
            return reduce(lambda a, b: apply(function, a, b), args)
        meaning = parse(SYNONYMS[function]) if function in SYNONYMS else None
        wanted = len(names(meaning)) if meaning else self.arity[function]
        if len(args) != wanted:
            plural = "" if wanted == 1 else "s"
            raise FormulaError(f"{function}() takes {wanted} argument{plural}, not {len(args)}")
        if function in RANDOM | DRAWS:  # numbered, or two draws would be merged into one
            self.draws += 1
            return apply(function, *args, self.draws)
        if function in KERNEL_MARKS:
            return marked(function, *args)
        if meaning:
            return substitute(meaning, dict(zip("abc", args, strict=False)))
        return apply(function, *args)

    def close(self, wanted: str) -> None:
        before, found = self.tokens[self.position - 1], self.take()
        if found.text == wanted:
            return
        if found.kind == "end":
            raise FormulaError("a '(' is never closed")
        if found.text == ")":
            raise FormulaError("a ')' has no '(' before it")
        if found.text != ",":
            raise FormulaError(
                f"an operator is missing between '{before.text}' and '{found.text}'; "
                f"to multiply, write {before.text}*{found.text}"
            )
        if before.kind == self.ahead.kind == "number":
            whole, rest = before.text, self.ahead.text
            thousands = f", or {whole}{rest} for thousands" * (len(rest) == 3 and whole != "0")
            raise FormulaError(
                f"{whole},{rest} has a decimal comma; write {whole}.{rest}{thousands}"
            )
        raise FormulaError("a ',' belongs only between the arguments of a function")


def _binary(op: str, left: Node, right: Node) -> Node:
    """Densities reach 1e-20, where 1 - exp(u) is all round-off; expm1 keeps every digit."""
    if op == "-" and left is ONE and right.op == "exp":
        return -apply("expm1", *right.args)
    if op == "-" and right is ONE and left.op == "exp":
        return apply("expm1", *left.args)
    return apply(op, left, right)


def parse(text: str, extra: Mapping[str, int] | None = None) -> Node:
    """Read a formula. `extra` gives further functions, each with its number of arguments."""
    if len(text) > MAX_LENGTH:
        raise FormulaError(f"the formula is longer than the limit of {MAX_LENGTH:,} characters")
    try:
        parser = _Parser(text, extra or {})
        if parser.ahead.kind == "end":
            raise FormulaError("the formula is empty")
        tree = parser.expression()
        parser.close("")
    except FormulaError as error:
        fault = str(error).partition("; ")[0]
        if advice := on_notation(text.translate(_PLAIN), fault):
            raise FormulaError(f"{fault}; {advice}") from None
        raise
    return tree
