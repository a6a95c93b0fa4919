"""The list of bundled specs: by question on a terminal, and one row each in a pipe."""

import shutil
import sys
import textwrap
from collections import Counter
from collections.abc import Iterator

import typer

from spatialeco.cli.console import printable, say
from spatialeco.workflow.catalogue import GROUPS, UNGROUPED, Group
from spatialeco.workflow.examples import Listing

_NARROWEST = 30  # of the column of descriptions


def _series(example: Listing) -> str | None:
    """The folder of one that reproduces a paper or a course, figure by figure."""
    folder, inside, _ = example["name"].partition("/")
    return folder if inside and folder != "classics" else None


def _section(group: Group, members: list[Listing], whole: bool, width: int) -> Iterator[str]:
    shown = [each for each in members if whole or group is UNGROUPED or not _series(each)]
    yield f"{typer.style(group.name.capitalize(), bold=True)}: {group.question}"
    names = max((len(each["name"]) for each in shown), default=0)
    for each in shown:
        mark, room = "*" if each["start"] else " ", max(width - names - 5, _NARROWEST)
        first, *rest = textwrap.wrap(printable(each["description"]), room) or [""]
        yield f"{mark} {typer.style(each['name'].ljust(names), bold=each['start'])}  {first}"
        yield from (" " * (names + 4) + line for line in rest)
    if others := Counter(_series(each) for each in members if each not in shown):
        folders = ", ".join(f"{folder}/" for folder in others)
        yield f"  and {others.total()} in {folders} (--group {group.name})"
    yield ""


def show_examples(listed: list[Listing], whole: bool) -> None:
    """whole: whether a terminal, too, gets those that reproduce a paper figure by figure."""
    if sys.stdout.isatty():
        width = shutil.get_terminal_size().columns
        for group in (*GROUPS, UNGROUPED):
            if members := [each for each in listed if each["group"] == group.name]:
                typer.echo("\n".join(_section(group, members, whole, width)))
        typer.echo("* Start here.")
    else:
        from spatialeco.cli.tables import show_table

        rows = (
            (
                each["name"],
                each["kind"] + " sweep" * each["sweep"],
                each["group"] + ", start here" * each["start"],
                each["description"],
            )
            for each in listed
        )
        show_table(("name", "kind", "group", "description"), rows)
    say("to copy one here: spatialeco examples NAME")
