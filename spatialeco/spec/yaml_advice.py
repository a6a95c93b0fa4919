"""Why a text is not YAML, in its writer's terms."""

import re

# Each is sought in the lines up to the one at which the parser stopped.
_SLIPS = {
    r"\s*(```|~~~)": "remove this line: it is a Markdown code fence (```), and no part of the spec",
    r"ya?ml\s*$": "remove this line: it is left over from a Markdown code fence",
    r"\s*(%|//)": "a comment begins with #",
}
# These only on that line and the one before it.
_NEAR = {
    r"\s*[\w/]+:[^\s:]+\s*$": "put a space after the colon",
    r"\s*[d∂]\w+/[d∂]t\s*=": "write rate: in place of the left-hand side and the =",
    r"\s*\w+\s*(=|<-)": "write key: value, with a colon",
    r"\s*\w+: +[^\s\"'{\[#][^#]*: ": "this value holds ': ', so put it in quotes",
    r"\s*\w+\s*$": "put a colon after this key",
}


def known_slip(lines: list[str], stopped: int) -> tuple[int, str] | None:
    """The line of a common slip, and what to do about it. Lines are counted from 1."""
    for patterns, first in ((_SLIPS, 1), (_NEAR, max(stopped - 1, 1))):
        for pattern, advice in patterns.items():
            for number in range(first, min(stopped, len(lines)) + 1):
                if re.match(pattern, lines[number - 1][:500]):
                    return number, advice
    return None
