"""The findings laid out for one screen."""

import itertools
import math
import textwrap
from collections.abc import Sequence

from spatialeco.cli.console import printable
from spatialeco.report.findings.facts import Brief, Finding
from spatialeco.report.findings.phrases import counted, listed
from spatialeco.report.findings.remarks import CHECKS

WIDTH = 80
LINES = 28  # one more is left for the verdict of --check
_MARGIN = 13  # holds the titles
_LONGEST = 6  # lines of one sentence or warning
_FOR_WARNINGS = 12  # lines that they may take from the findings
_LAST_TURN = 4  # at which a routine finding gets its first sentence
_JOINT = "\0"  # a space at which no line breaks; `printable` has removed any other


def _wrapped(text: str, title: str | None = None, most: int = _LONGEST) -> list[str]:
    """With a title, even an empty one, the text is indented. What is cut ends in '...'."""
    text = printable(" ".join(text.split()))
    label = printable(" ".join((title or "").split()))[: _MARGIN - 1]
    for sign in "±=":
        text = text.replace(f" {sign} ", f"{_JOINT}{sign}{_JOINT}")
    lines = textwrap.wrap(
        text,
        WIDTH,
        initial_indent="" if title is None else label.ljust(_MARGIN),
        subsequent_indent="" if title is None else " " * _MARGIN,
        break_on_hyphens=False,
        max_lines=most,
        placeholder=" ...",
    )
    return [line.replace(_JOINT, " ") for line in lines]


def _findings(findings: Sequence[Finding], kept: Sequence[int]) -> list[str]:
    """The first `kept` sentences of each. Neighbours with one title share it."""
    lines, last = [], ""
    for finding, count in zip(findings, kept, strict=True):
        for sentence in finding.sentences[:count]:
            lines += _wrapped(sentence, "" if finding.title == last else finding.title)
            last = finding.title
    return lines


def _fitting(findings: Sequence[Finding], room: int) -> list[int]:
    """How many sentences of each fit: the first of each, the essential, and the rest in turn."""

    def turn(place: tuple[int, int]) -> tuple[int, bool]:
        finding, index = findings[place[0]], place[1]
        if not finding.essential:
            return index + _LAST_TURN, True
        return max(index - finding.essential + 2, min(index, 1)), finding.title != CHECKS

    kept = [0] * len(findings)
    places = [(n, index) for n, each in enumerate(findings) for index in range(len(each.sentences))]
    for which, index in sorted(places, key=turn):
        size = len(_wrapped(findings[which].sentences[index], "")) if kept[which] == index else None
        if size is not None and size <= room:
            kept[which], room = index + 1, room - size
    return kept


def _warnings(warnings: Sequence[str], room: int) -> list[str]:
    """As many as fit, and the number of the others."""
    blocks = [_wrapped(text, "Warning", most=_LONGEST + 2) for text in warnings]
    if sum(map(len, blocks)) <= room:
        return list(itertools.chain(*blocks))
    sizes = itertools.accumulate(map(len, blocks))
    count = sum(size < room for size in sizes)
    rest = f"{counted(len(blocks) - count, 'more warning')}: see the report, or use --all."
    return [*itertools.chain(*blocks[:count]), *_wrapped(rest, "Warning")]


def _left_out(brief: Brief, kept: Sequence[int]) -> list[str]:
    cut = [
        f.title.lower() for f, n in zip(brief.findings, kept, strict=True) if n < len(f.sentences)
    ]
    topics = dict.fromkeys([*cut, *(key.rpartition(".")[2] for key in brief.unworded)])
    more = f", with more on {listed(topics, 6)}" if topics else ""
    return _wrapped(f"--all prints every number{more}.", "More", most=2)


def brief_lines(brief: Brief, title: str, path: str) -> list[str]:
    """At most `LINES` lines of `WIDTH` columns. The last gives the path, which is never broken."""
    head = [*_wrapped(brief.description, most=2), *_wrapped(brief.scope, most=2), ""]
    note = _wrapped(brief.note, "Note", most=3) if brief.note else []
    foot = f"{title:{_MARGIN}}{printable(path)}"
    room = LINES - len(head) - len(note) - min(math.ceil(len(foot) / WIDTH), 4)
    everything = [len(finding.sentences) for finding in brief.findings]
    needed = len(_findings(brief.findings, everything)) + len(_left_out(brief, everything))
    warnings = _warnings(brief.warnings, max(room - needed, _FOR_WARNINGS))
    room -= len(warnings)
    kept = everything if needed <= room else _fitting(brief.findings, room - 2)
    found = _findings(brief.findings, kept)
    return [*head, *found, *warnings, *note, *_left_out(brief, kept), foot]
