"""Writing functions that evaluate formulas, and compiling them.

    program = Program({"r": 0.5})
    growth = program.function("growth", signature, ["density", "constants"])
    (value,) = growth.evaluate([parse("r*n")], {name("n"): "density"})
    growth.add(f"return {value}")

A driver then calls `program.address("growth")` with the array `program.values()`. The driver does
not depend on the model, and the function does not depend on the values of the parameters.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Iterator, Mapping, Sequence

from spatialeco.formula import Node, hoistable, name
from spatialeco.jit.cache import function_address
from spatialeco.jit.emit import Emitter
from spatialeco.jit.types import Signature
from spatialeco.numerics import Floats

_IMPORTS = (
    "from spatialeco.jit import maths\n"
    "from spatialeco.jit.lanes import any_bad, any_negative, load, load_number, masked, merged\n"
    "from spatialeco.jit.lanes import prefetch, shifted, spread, store, worse"
)


class Block:
    """Lines of source, and blocks within them. Any block can be added to until it is compiled."""

    def __init__(self, emitter: Emitter, heading: str = "") -> None:
        self._emitter, self._heading = emitter, heading
        self._parts: list[str | Block] = []

    def add(self, *lines: str) -> None:
        """Append lines."""
        self._parts += lines

    def block(self, heading: str = "") -> Block:
        """Append an empty block: the body of a loop or an `if`, or with no heading a mere place."""
        self._parts.append(inner := Block(self._emitter, heading))
        return inner

    def evaluate(
        self,
        trees: Sequence[Node],
        variables: Mapping[Node, str],
        *,
        invertible: Callable[[Node], bool] = lambda _: False,
    ) -> list[str]:
        """Append what the trees need, and return an expression for each. See `Emitter.lines`."""
        lines, values = self._emitter.lines(trees, variables, invertible=invertible)
        self.add(*lines)
        return values

    def hoist(
        self, trees: Sequence[Node], varying: str, constants: Container[str]
    ) -> dict[Node, str]:
        """Compute here, ahead of a loop, the parts of the trees that vary with one argument alone.

        Returns the variable that holds each, for `evaluate` inside the loop.
        """
        parts = hoistable(trees, {varying}, constants)
        held = {part: f"{varying}{index}" for index, part in enumerate(parts)}
        values = self.evaluate(parts, {name(varying): varying})
        self.add(*(f"{held[part]} = {value}" for part, value in zip(parts, values, strict=True)))
        return held

    def lines(self) -> Iterator[str]:
        """The source, indented."""
        if self._heading:
            yield self._heading
        for part in self._parts:
            for line in [part] if isinstance(part, str) else part.lines():
                yield f"    {line}" if self._heading else line


class Program:
    """Generated functions that share one array of constants.

    `constants` gives the value of every parameter that the formulas name. The source may use
    `maths`, the operations of `lanes`, and whatever the lines in `imports` bring in.
    """

    def __init__(self, constants: Mapping[str, float], imports: Sequence[str] = ()) -> None:
        self._known = dict(constants)
        self._emitter = Emitter(self._known)
        self._header = "\n".join([_IMPORTS, *imports])
        self._functions: dict[str, tuple[Signature, Sequence[str], Block]] = {}

    def function(self, label: str, signature: Signature, arguments: Sequence[str]) -> Block:
        """The empty body of a new function. One argument is `constants`: an address or pointer."""
        self._functions[label] = signature, arguments, (body := Block(self._emitter))
        return body

    def constant(self, value: Node | float) -> str:
        """The identifier for a formula of parameters, or for a number kept out of the source."""
        if not isinstance(value, Node):
            self._known[label := f"@number{len(self._known)}"] = float(value)
            value = name(label)
        return self._emitter.constant(value)

    def values(self, changes: Mapping[str, float] | None = None) -> Floats:
        """The array to pass as `constants`, with other values for some parameters if given."""
        return self._emitter.values({**self._known, **(changes or {})})

    @property
    def source(self) -> str:
        """The module. Each function begins by reading the constants that it uses."""
        pieces = [self._header]
        for label, (signature, arguments, body) in self._functions.items():
            by_address = str(signature.args[arguments.index("constants")]) == "int64"
            lines = list(body.lines())
            used = sorted({int(n) for line in lines for n in re.findall(r"\bc(\d+)\b", line)})
            reads = [
                f"c{n} = load_number(constants, {n})" if by_address else f"c{n} = constants[{n}]"
                for n in used
            ]
            pieces.append("\n    ".join([f"def {label}({', '.join(arguments)}):", *reads, *lines]))
        return "\n\n\n".join(pieces) + "\n"

    def address(self, label: str) -> int:
        """Of a function, which is compiled or loaded from the cache the first time."""
        return function_address(self.source, label, self._functions[label][0])


def in_row(field: int, cell: str = "i", pitch: str = "pitch") -> str:
    """Source for the index of a cell in a row that holds each field in turn, `pitch` apart."""
    return f"{field} * {pitch} + {cell}" if field else cell
