"""A spec as the user wrote it: plain data that knows its lines and can be edited by path."""

from __future__ import annotations

import copy
import os
import pathlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from spatialeco.formula import suggestion
from spatialeco.spec.errors import InputError, KeyPath, SpecError, dotted
from spatialeco.spec.yaml_io import MAX_BYTES, decode, read_yaml

# Setting a new name in these would change nothing, so it can only be a slip.
_CLOSED = (("model", "parameters"), ("model", "define"), ("model", "species"))


@dataclass(frozen=True)
class Document:
    """Plain YAML data, with the file and line that each key came from."""

    data: dict[str, Any]
    file: str = "spec"
    folder: pathlib.Path = field(default_factory=pathlib.Path.cwd)  # files are relative to it
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    edits: Mapping[KeyPath, str] = field(default_factory=dict)  # who set each edited path
    warnings: tuple[str, ...] = ()

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> Document:
        """From a YAML file. Raises `InputError`."""
        try:
            with open(path, "rb") as stream:
                content = stream.read(MAX_BYTES + 1)
        except OSError as error:
            cause = f"cannot read the spec: {error.strerror}{_instead(pathlib.Path(path))}"
            raise InputError(f"{path}: {cause}") from None
        if len(content) > MAX_BYTES:
            raise InputError(f"{path}: a spec may be {MAX_BYTES:,} bytes at most")
        text, warning = decode(content)
        return replace(
            cls.parse(text, str(path)),
            folder=pathlib.Path(path).absolute().parent,
            warnings=(f"{path}: {warning}",) if warning else (),
        )

    @classmethod
    def parse(cls, text: str, file: str = "spec") -> Document:
        """From YAML text; `file` names it in errors."""
        data, lines = read_yaml(text, file)
        if not isinstance(data, dict):
            found = "is empty" if data is None else "is not a list of 'key: value' lines"
            raise SpecError(file, 1, (), f"the spec {found}; it needs at least a 'model'")
        return cls(data, file, lines=lines)

    @classmethod
    def of(cls, data: Mapping[str, object]) -> Document:
        """From Python data, which may hold NumPy numbers and paths."""
        return cls(_plain(data))

    def edited(self, values: Mapping[str, object], by: str = "--set") -> Document:
        """A copy with new values at dotted paths. `by` names their origin in errors."""
        data, edits = copy.deepcopy(self.data), dict(self.edits)
        for key, value in values.items():
            path, model = _split(key), data.get("model")
            named = model.get("parameters") if isinstance(model, dict) else None
            if isinstance(named, dict) and key in named and key not in (*data, "seed"):
                raise SpecError(f"{self.file} ({by})", None, path, f"write model.parameters.{key}")
            _assign(data, path, _plain(value), f"{self.file} ({by})")
            if value is None and path[:-1] == ("theory",):  # in a file, null asks for its defaults
                del data["theory"][path[-1]]
            edits[path] = by
        return replace(self, data=data, edits=edits)

    def error(self, path: KeyPath, cause: str) -> SpecError:
        """An error at `path`, on the line of the nearest key that the file has."""
        path = tuple(int(part) if str(part).isdecimal() else part for part in path)
        for length in range(len(path), -1, -1):
            if by := self.edits.get(path[:length]):
                return SpecError(f"{self.file} ({by})", None, path, cause)
        for edit, by in self.edits.items():
            if path and edit[: len(path)] == path and path not in self.lines:
                return SpecError(f"{self.file} ({by})", None, path, cause)
        lines = (self.lines.get(path[:length]) for length in range(len(path), -1, -1))
        return SpecError(self.file, next(filter(None, lines), None), path, cause)


def _instead(path: pathlib.Path) -> str:
    """Advice for a spec that is not there. Some editors add .txt, and hide that they did."""
    for suffix in (".yaml", ".yml", ".txt"):
        for other in (f"{path}{suffix}", os.path.splitext(path)[0] + suffix):
            if other != str(path) and os.path.isfile(other):
                return f"; did you mean {other}?"
    if os.path.lexists(path):
        return ""
    return "; to copy a bundled spec here first, see `spatialeco examples`"


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The values of KEY=VALUE arguments, each read as YAML."""
    values = {}
    for setting in settings:
        key, equals, text = setting.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {setting}: write KEY=VALUE, such as time.end=100")
        try:
            values[key.strip()] = read_yaml(text, "")[0]
        except SpecError as error:
            raise SpecError("--set", None, (key, *error.path), error.cause) from None
    return values


def _split(key: str) -> KeyPath:
    parts = key.split(".")
    if parts[0] == "expect" and len(parts) > 2:  # its keys are dotted paths themselves
        inner = parts[-1] in ("value", "within", "min", "max", "published")
        parts = [parts[0], dotted(parts[1 : -1 if inner else None]), *parts[-1:] * inner]
    return tuple(int(part) if part.isdecimal() else part for part in parts)


def _assign(data: Any, path: KeyPath, value: object, file: str) -> None:
    for depth, key in enumerate(path):
        if isinstance(data, list):
            if not isinstance(key, int) or key >= len(data):
                cause = f"this list has positions 0 to {len(data) - 1}"
                raise SpecError(file, None, path[: depth + 1], cause)
        elif not isinstance(data, dict):
            raise SpecError(file, None, path[:depth], f"this is a single value, with no '{key}'")
        else:
            key = str(key)
            whole = depth == len(path) - 1 and isinstance(value, dict)
            if key not in data and (path[:depth] in _CLOSED or path[depth - 1] == "types"):  # noqa: SIM102
                if not whole:
                    cause = f"the spec has no '{key}' here; {suggestion(key, data)}"
                    raise SpecError(file, None, path[: depth + 1], cause)
            if data.get(key) is None or data[key] is False:
                data[key] = {}
        if depth == len(path) - 1:
            data[key] = value
        data = data[key]


def _plain(value: object) -> Any:
    """Python's and NumPy's containers and numbers as YAML would have given them."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple | range):
        return [_plain(item) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return float(value) if isinstance(value, float) else value
