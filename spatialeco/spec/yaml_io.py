"""YAML in and out, by the 1.2 core rules, with the line of every key."""

import codecs
import math
import re
from collections.abc import Mapping
from typing import Any

import yaml

from spatialeco.spec.errors import KeyPath, SpecError
from spatialeco.spec.yaml_advice import known_slip

MAX_BYTES = 1_000_000
MAX_DEPTH = 30
MAX_VALUES = 200_000  # counted after aliases are expanded

_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_OCTAL_OR_HEX = re.compile(r"0o[0-7]{1,100}|0x[0-9a-fA-F]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, object] = {"": None, "~": None, "null": None, "true": True, "false": False}
_WORDS |= {".inf": math.inf, "+.inf": math.inf, "-.inf": -math.inf, ".nan": math.nan}
_Loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def decode(data: bytes) -> tuple[str, str | None]:
    """The text of a file, and a warning if its encoding had to be guessed."""
    try:
        if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return data.decode("utf-16"), None
        return data.decode("utf-8-sig"), None
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace"), "not UTF-8, so it was read as Windows-1252"


def _scalar(text: str) -> object:
    if _INTEGER.fullmatch(text):
        return int(text)
    if _OCTAL_OR_HEX.fullmatch(text):
        return int(text, 0)
    if _FLOAT.fullmatch(text):
        return float(text)
    return _WORDS.get(text.lower(), text)


class _Reader:
    """Builds plain data from the parser's events, so that no tag can construct an object."""

    def __init__(self, text: str, file: str) -> None:
        self.events = yaml.parse(text, Loader=_Loader)
        self.file = file
        self.lines: dict[KeyPath, int] = {}
        self.anchors: dict[str, object] = {}
        self.count = 0

    def fail(self, event: yaml.Event, path: KeyPath, cause: str) -> SpecError:
        return SpecError(self.file, _line(event), path, cause)

    def document(self) -> object:
        starts = (event for event in self.events if isinstance(event, yaml.DocumentStartEvent))
        data = self.value(next(self.events), ()) if next(starts, None) else None
        if (extra := next(starts, None)) and self.value(next(self.events), ()) is not None:
            raise self.fail(extra, (), "a second document starts here; a file holds one spec")
        return data

    def admit(self, event: yaml.Event, path: KeyPath) -> None:
        self.count += 1
        if self.count > MAX_VALUES:
            cause = f"the spec, with its aliases expanded, is over the limit of {MAX_VALUES:,}"
            raise self.fail(event, path[:1], f"{cause} values")
        if len(path) > MAX_DEPTH:
            raise self.fail(event, path[:1], f"nested deeper than the limit of {MAX_DEPTH} levels")

    def value(self, event: yaml.Event, path: KeyPath) -> object:
        self.admit(event, path)
        self.lines.setdefault(path, _line(event))
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise self.fail(event, path, f"the alias *{event.anchor} has no anchor before it")
            return self.copy(self.anchors[event.anchor], event, path)
        assert isinstance(event, yaml.ScalarEvent | yaml.CollectionStartEvent)
        if event.tag:
            raise self.fail(event, path, f"YAML tags such as {event.tag} are not allowed")
        if isinstance(event, yaml.ScalarEvent):
            data = event.value if event.style else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            data = self.sequence(event, path)
        else:
            data = self.mapping(event, path)
        if event.anchor:
            self.anchors[event.anchor] = data
        return data

    def copy(self, data: object, event: yaml.Event, path: KeyPath) -> object:
        self.admit(event, path)
        if isinstance(data, dict):
            return {key: self.copy(item, event, (*path, key)) for key, item in data.items()}
        if isinstance(data, list):
            return [self.copy(item, event, (*path, n)) for n, item in enumerate(data)]
        return data

    def sequence(self, start: yaml.CollectionStartEvent, path: KeyPath) -> list[object]:
        items: list[object] = []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.value(event, (*path, len(items))))
            if start.flow_style:
                self.check_brackets(event, path, items[-1])
            if not event.__dict__.get("style") and re.fullmatch(r"0[0-9]+", _text(event)):
                self.check_adjacent(event, path)
            self.previous = event
        return items

    previous: yaml.Event | None = None

    def check_adjacent(self, event: yaml.Event, path: KeyPath) -> None:
        """[0,01] is two numbers to YAML, but nobody writes the second that way on purpose."""
        before = self.previous
        start, end = event.start_mark, before.end_mark if before else None
        if start and end and start.index == end.index + 1:
            self.decimal_comma(event, path, _text(before), _text(event))

    def decimal_comma(self, event: yaml.Event, path: KeyPath, whole: str, fraction: str) -> None:
        cause = f"{whole},{fraction} has a decimal comma; write {whole}.{fraction}"
        raise self.fail(event, path, cause)

    def check_brackets(self, event: yaml.Event, path: KeyPath, item: object) -> None:
        plain = isinstance(event, yaml.ScalarEvent) and not event.style
        if plain and isinstance(item, str) and item.count("(") > item.count(")"):
            raise self.fail(
                event,
                path,
                f"'{item}' has an unclosed '('. Inside {{...}} or [...] YAML splits a formula "
                'at each comma, so quote the formula: "max(u, 0)"'
                + ". A list is written [1, 2]"
                * item.startswith("c("),
            )

    def mapping(self, start: yaml.CollectionStartEvent, path: KeyPath) -> dict[str, object]:
        data: dict[str, object] = {}
        merged: dict[str, object] = {}
        last, last_key = None, ""
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self.fail(event, path, "a key must be a plain name")
            key, value = event.value, next(self.events)
            bare = isinstance(value, yaml.ScalarEvent) and value.value == ""
            if bare and key[:1].isdigit() and _text(last)[-1:].isdigit():
                self.decimal_comma(event, (*path, last_key), _text(last), key)
            if key in data:
                lines = f"on lines {self.lines[*path, key]} and {_line(event)}"
                raise self.fail(event, (*path, key), f"this key is given twice, {lines}")
            self.lines[*path, key] = _line(event)
            item = self.value(value, (*path, key))
            if start.flow_style:
                self.check_brackets(value, (*path, key), item)
            if key == "<<" and not event.style:
                merged = self.merged(value, path, merged, item)
            else:
                data[key] = item
            last, last_key = value, key
        return merged | data

    def merged(
        self, event: yaml.Event, path: KeyPath, earlier: dict[str, object], item: object
    ) -> dict[str, object]:
        """`<<` takes a mapping, or a list of mappings in which the first to give a key wins."""
        for part in item if isinstance(item, list) else [item]:
            if not isinstance(part, dict):
                cause = "only mappings can be merged; write <<: *name, or <<: [*first, *second]"
                raise self.fail(event, (*path, "<<"), cause)
            earlier = earlier | {key: value for key, value in part.items() if key not in earlier}
        return earlier


def _line(event: yaml.Event) -> int:
    return event.start_mark.line + 1 if event.start_mark else 1


def _text(event: yaml.Event | None) -> str:
    return str(event.value) if isinstance(event, yaml.ScalarEvent) else ""


def read_yaml(text: str, file: str) -> tuple[Any, dict[KeyPath, int]]:
    """The data in `text`, and the line of each path in it."""
    if "\0" in text:
        cause = "this is not a text file, or it is UTF-16 without a byte-order mark; save as UTF-8"
        raise SpecError(file, None, (), cause)
    # Text pasted from a PDF or a web page brings no-break spaces, also into the indentation.
    text = re.sub("[\u00a0\u2007\u2009\u202f]", " ", text)
    reader = _Reader(text, file)
    try:
        return reader.document(), reader.lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else None
        source = (text.splitlines() or [""])[min(line or 1, len(text.splitlines())) - 1]
        advice = "check the indentation, and quote a value that holds ': ' or starts with * or ["
        if "\t" in source:
            advice = "indent with spaces, not tabs"
        elif error.context and "flow" in error.context and error.context_mark:
            advice = f"check the bracket that opens on line {error.context_mark.line + 1}"
        elif slip := known_slip(text.splitlines(), line or 1):
            raise SpecError(file, slip[0], (), f"not valid YAML; {slip[1]}") from None
        raise SpecError(file, line, (), f"not valid YAML ({error.problem}); {advice}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise SpecError(file, None, (), f"not valid YAML ({str(error).splitlines()[0]})") from None


class _Dumper(getattr(yaml, "CSafeDumper", yaml.SafeDumper)):  # type: ignore[misc]
    def ignore_aliases(self, data: object) -> bool:
        return True


def _write_text(dumper: yaml.SafeDumper, text: str) -> yaml.Node:
    style = None if isinstance(_scalar(text), str) else "'"
    return dumper.represent_scalar("tag:yaml.org,2002:str", text, style=style)


_Dumper.add_representer(str, _write_text)


def write_yaml(data: Mapping[str, object]) -> str:
    """Text that `read_yaml` reads back as the same data."""
    return yaml.dump(
        data, Dumper=_Dumper, sort_keys=False, allow_unicode=True, default_flow_style=None, width=96
    )
