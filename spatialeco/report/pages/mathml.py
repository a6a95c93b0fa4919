"""Formulas as MathML, which browsers typeset without scripts or fonts from elsewhere."""

import math
import re
import unicodedata

from markupsafe import Markup

from spatialeco.formula import DRAWS, RANDOM, Node, walk
from spatialeco.formula.kernels import KERNEL_MARKS

_TEST, _SUM, _PRODUCT, _POWER, _ATOM = range(5)  # how tightly each form holds together
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "<": "<", ">": ">", "and": "∧", "or": "∨"}
_GREEK = {
    unicodedata.name(chr(code)).split()[-1].lower().replace("lamda", "lambda"): chr(code)
    for code in range(ord("α"), ord("ω") + 1)
}


def tag(name: str, *content: str) -> Markup:
    """An element. Plain strings inside it are escaped."""
    return Markup(f"<{name}>{{}}</{name}>").format(Markup().join(content))


def row(*parts: str) -> Markup:
    """Side by side; a plain string is an operator."""
    return tag("mrow", *(part if isinstance(part, Markup) else tag("mo", part) for part in parts))


def symbol(label: str) -> Markup:
    """beta1 and D_prey get subscripts, and Greek names their letters."""
    match = re.fullmatch(r"([^\W\d_]+)(?:_(\w+)|(\d+))", label)
    stem, index = (match[1], match[2] or match[3]) if match else (label, "")
    if len(stem) > 1 and stem.lower() not in _GREEK:
        return tag("mi", label)
    letter = _GREEK.get(stem.lower(), stem)
    base = tag("mi", letter.upper() if stem[0].isupper() else letter)
    return tag("msub", base, tag("mn" if index.isdigit() else "mi", index)) if index else base


def _number(value: float) -> tuple[Markup, int]:
    if value == math.pi:
        return tag("mi", "π"), _ATOM
    digits, _, exponent = f"{value:.12g}".replace("-", "−").partition("e")
    if not exponent:
        return tag("mn", digits), _SUM if value < 0 else _ATOM
    power = tag("msup", tag("mn", "10"), tag("mn", re.sub(r"\+|(?<!\d)0", "", exponent)))
    return row(tag("mn", digits), "×", power), _SUM if value < 0 else _PRODUCT


def derivative(of: Markup, by: str, d: str = "∂") -> Markup:
    """The fraction d(of)/d(by)."""
    return tag("mfrac", row(tag("mi", d), of), row(tag("mi", d), tag("mi", by)))


def _typeset(node: Node, args: list[tuple[Markup, int]]) -> tuple[Markup, int]:
    def arg(index: int, strength: int = _TEST) -> Markup:
        return args[index][0] if args[index][1] >= strength else row("(", args[index][0], ")")

    def call(label: str, *inside: Markup) -> Markup:
        listed = [part for item in inside for part in (",", item)][1:]
        return row(tag("mi", label), row("(", *listed, ")"))

    match node.op:
        case "number":
            return _number(node.value)
        case "name":
            return symbol(node.name), _ATOM
        case "+":
            return row(arg(0, _SUM), "+", arg(1, _SUM)), _SUM
        case "-":
            return row(arg(0, _SUM), "−", arg(1, _PRODUCT)), _SUM
        case "neg" if node.args[0].op == "expm1":  # the user wrote 1 - exp(u)
            return row(tag("mn", "1"), "−", call("exp", typeset(node.args[0].args[0]))), _SUM
        case "neg":
            return row("−", arg(0, _PRODUCT)), _SUM
        case "*":
            gap = "·" if _needs_dot(node.args[1]) else Markup('<mspace width="0.2em"/>')
            left = (
                arg(0) if node.args[0].op == "neg" and node.args[0].args[0].op != "expm1" else None
            )
            return row(left or arg(0, _PRODUCT), gap, arg(1, _PRODUCT)), _SUM if left else _PRODUCT
        case "/":
            return tag("mfrac", arg(0), arg(1)), _POWER
        case "^":
            return tag("msup", arg(0, _ATOM), arg(1)), _POWER
        case "sqrt":
            return tag("msqrt", arg(0)), _ATOM
        case "abs":
            return row("|", arg(0), "|"), _ATOM
        case "expm1":
            return row(call("exp", arg(0)), "−", tag("mn", "1")), _SUM
        case "lap":
            return row(tag("msup", tag("mo", "∇"), tag("mn", "2")), arg(0, _ATOM)), _POWER
        case "ddx" | "ddy":
            return derivative(arg(0, _ATOM), node.op[-1]), _POWER
        case "delayed":
            ago = row(tag("mi", "t"), "−", arg(1, _PRODUCT))
            if node.args[0].op == "name":
                return row(arg(0), row("(", ago, ")")), _ATOM
            return tag("msub", row("[", arg(0), "]"), ago), _ATOM
        case "convolve" if node.args[1].op in KERNEL_MARKS:
            return call(node.args[1].op, arg(0), arg(1)), _ATOM
        case op if op in KERNEL_MARKS:
            return args[0]
        case op if op in RANDOM | DRAWS:  # the last argument only numbers it
            return call(op, *(text for text, _ in args[:-1])), _ATOM
        case op if op in _SIGNS:
            return row(arg(0, _SUM), _SIGNS[op], arg(1, _SUM)), _TEST
    return call(node.op, *(text for text, _ in args)), _ATOM


def _needs_dot(factor: Node) -> bool:
    """A number or a whole word would run into the factor before it."""
    while factor.op in ("*", "^"):
        factor = factor.args[0]
    if factor.op == "name":
        return re.search(r"<mi>\w\w", symbol(factor.name)[:12]) is not None
    return factor.op == "number" and factor.value != math.pi


def typeset(tree: Node) -> Markup:
    """A formula, with only the brackets that it needs."""
    done: dict[Node, tuple[Markup, int]] = {}
    for node in walk(tree):
        done[node] = _typeset(node, [done[arg] for arg in node.args])
    return done[tree][0]


def display(*parts: str) -> Markup:
    """A whole <math> element."""
    return Markup('<math displaystyle="true">{}</math>').format(row(*parts))
