"""What to say when the first word is no command."""

import os
from typing import Any

from typer.core import TyperGroup

_SPELLINGS = {"analyse": "analyze"}
_MEANT = {
    "run SPEC": ("simulate", "solve", "start", "sweep"),
    "analyze RESULT": ("plot", "report", "show", "view", "summary", "figures"),
    "validate SPEC": ("check", "test", "lint"),
    "examples": ("init", "new", "list", "example", "template"),
    "--help": ("help",),
}


def _meant(word: str) -> str | None:
    if word.lower().endswith((".yaml", ".yml")):
        return f"run {word} --analyze"
    if word.lower().endswith((".h5", ".nc")) or os.path.isfile(os.path.join(word, "sweep.json")):
        return f"analyze {word}"
    return next((command for command, words in _MEANT.items() if word in words), None)


class Commands(TyperGroup):
    """Takes the British spelling, and points from a file or another verb to the command."""

    def resolve_command(self, ctx: Any, args: list[str]) -> Any:
        """The command that the first argument names."""
        word = _SPELLINGS.get(args[0], args[0])
        if self.get_command(ctx, word) is None and not ctx.resilient_parsing:  # noqa: SIM102
            if command := _meant(word):
                ctx.fail(f"No such command {word!r}; did you mean: spatialeco {command}")
        return super().resolve_command(ctx, [word, *args[1:]])
