"""A JSON Schema of specs as people write them, for completion and help in editors.

Pydantic's own schema describes the resolved form. This one is read off the same classes, and adds
the short forms by trying out each section's `long_form`, so it cannot fall behind them.
"""

import contextlib
import types
from collections.abc import Sequence
from typing import Annotated, Any, Literal, Union, get_args, get_origin

from pydantic import PlainValidator
from pydantic.fields import FieldInfo

from spatialeco.spec.kinds import KINDS, spec_class
from spatialeco.spec.landscape import Landscape
from spatialeco.spec.model import Community, ModelSection
from spatialeco.spec.section import Section
from spatialeco.spec.space import AXES, Boundary, Edge
from spatialeco.spec.spec import Spec
from spatialeco.spec.values import ANY_CASE, ONE_OR_MORE

Schema = dict[str, Any]

_NULL: Schema = {"type": "null"}
_SINGLES: dict[Any, Schema] = {
    type(None): _NULL,
    str: {"type": ["string", "number"]},  # YAML reads some text as a number
    int: {"type": "integer"},
    float: {"type": "number"},
    bool: {"enum": [True, False, "yes", "no", "on", "off"]},
}


def _either(*choices: Schema) -> Schema:
    flat = [one for c in choices for one in (c["anyOf"] if c.keys() == {"anyOf"} else [c])]
    if _SINGLES[str] in flat:
        flat = [choice for choice in flat if choice not in (_SINGLES[int], _SINGLES[float])]
    flat = [choice for index, choice in enumerate(flat) if choice not in flat[:index]]
    return flat[0] if len(flat) == 1 else {"anyOf": flat}


def _any_case(words: Sequence[object]) -> Schema:
    """Editors offer the words, and also accept them in capitals or with hyphens."""

    def pattern(word: str) -> str:
        return "".join("[-_ ]" if c == "_" else f"[{c.lower()}{c.upper()}]" for c in word)

    choices = "|".join(pattern(word) for word in words if isinstance(word, str))
    return _either({"enum": list(words)}, {"type": "string", "pattern": f"^({choices})$"})


def _mapping(properties: Schema) -> Schema:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _long_form(section: type[Section], written: object) -> dict[str, Any]:
    try:
        found = section.long_form(written)
    except ValueError:
        return {}
    return found if isinstance(found, dict) else {}


def _takes_names(section: type[Section], field: str) -> bool:
    """Whether a mapping may be written as a list of its keys."""
    for validator in section.__pydantic_decorators__.field_validators.values():
        if field in validator.info.fields and validator.info.mode == "before":
            with contextlib.suppress(TypeError, ValueError):
                return bool(validator.func(["word"]) == {"word": {}})
    return False


class _Builder:
    def __init__(self) -> None:
        self.definitions: dict[str, Schema] = {}
        self._names: dict[tuple[type[Section], bool], str] = {}

    def of(self, annotation: Any, notes: list[object], partial: bool) -> Schema:
        """`notes` is what Annotated adds. In a `partial` section no key is required."""
        origin, arguments = get_origin(annotation), get_args(annotation)
        if origin is Annotated:
            inner = [
                n for a in arguments[1:] for n in (a.metadata if type(a) is FieldInfo else [a])
            ]
            return self.of(arguments[0], inner + notes, partial)
        if any(note is ONE_OR_MORE for note in notes):
            rest = [note for note in notes if note is not ONE_OR_MORE]
            listed = self.of(annotation, rest, partial)
            return _either(listed, listed.get("items", {}))
        for note in notes:
            if isinstance(note, PlainValidator):
                return self.of(note.json_schema_input_type, [], partial)
        if origin in (Union, types.UnionType):
            return _either(*(self.of(each, notes, partial) for each in arguments))
        if origin is Literal:
            any_case = any(note is ANY_CASE for note in notes)
            return _any_case(list(arguments)) if any_case else {"enum": list(arguments)}
        if origin is dict:
            return {"type": "object", "additionalProperties": self.of(arguments[1], [], partial)}
        if origin in (list, tuple):
            items = [self.of(each, [], partial) for each in arguments if each is not ...]
            return {"type": "array", "items": _either(*items)}
        if isinstance(annotation, type) and issubclass(annotation, Section):
            return self.reference(annotation, partial)
        return _SINGLES.get(annotation, {})

    def reference(self, section: type[Section], partial: bool) -> Schema:
        if (section, partial) not in self._names:
            name = f"{section.__name__}{len(self._names)}"
            self._names[section, partial] = name
            self.definitions[name] = self._section(section, partial)
        return {"$ref": f"#/definitions/{self._names[section, partial]}"}

    def _properties(self, section: type[Section], partial: bool) -> Schema:
        found = {}
        for name, field in section.model_fields.items():
            key = field.alias or name
            if key == "species" and issubclass(section, Community):
                schema = self._species(section)
            elif key == "kind" and issubclass(section, ModelSection):
                schema = _any_case(list(get_args(field.annotation)) or list(KINDS))
            else:
                schema = self.of(field.annotation, field.metadata, partial)
            if _long_form(section, {key: True}).get(key) == {}:  # asked for by its name alone
                schema = _either(schema, {"enum": [True, None]})
            if _takes_names(section, name):
                entry = _either(schema["additionalProperties"], _NULL)
                names = {"type": ["string", "array"], "items": {"type": "string"}}
                schema = _either(schema | {"additionalProperties": entry}, names)
            if issubclass(section, Spec | ModelSection) and not field.is_required():
                schema = _either(schema, _NULL)  # a key whose contents are commented out
            if issubclass(section, Boundary):
                schema = _either(self.of(Edge, [], partial), schema)
            if field.description:  # beside a $ref it would be ignored
                schema = {"allOf": [schema]} if "$ref" in schema else schema
                schema = schema | {"description": field.description}
            found[key] = schema
        if issubclass(section, Boundary):
            found |= dict.fromkeys(AXES, found["left"])
        return found

    def _section(self, section: type[Section], partial: bool) -> Schema:
        properties = self._properties(section, partial)
        whole, filled = _mapping(properties), _long_form(section, {})
        fields = {field.alias or key: field for key, field in section.model_fields.items()}
        required = [key for key, f in fields.items() if f.is_required() and key not in filled]
        if required and not partial:
            whole["required"] = required
            if issubclass(section, Landscape):  # a map or a table may supply them
                whole["anyOf"] = [
                    {"required": whole.pop("required")},
                    *({"required": [key]} for key in ("like", "patches", "links")),
                ]
        forms = [whole]
        for kind, sample in (("string", "word"), ("number", 0.5), ("array", [0.5, 0.25])):
            found = _long_form(section, sample)
            if kind == "string" and sample in found:  # one of the keys, by its name alone
                forms.append(_any_case(list(properties)))
            elif keys := [key for key in found if found[key] == sample and key in properties]:
                forms.append({"type": kind, "allOf": [properties[keys[0]]]})
            elif found:
                forms.append({"type": kind})
        return _either(*forms)

    def _species(self, model: type[Community[Any]]) -> Schema:
        """A type inherits its species' keys, so either may leave any out."""
        keys = self._properties(model.rules, partial=True)
        variants = {
            "type": "object",
            "description": "The competing variants. Each overrides some keys of its species.",
            "additionalProperties": _either(_mapping(keys), _NULL),
        }
        return {
            "type": "object",
            "description": "Each species by name, with its rules.",
            "additionalProperties": _either(_mapping(keys | {"types": variants}), _NULL),
        }


def json_schema() -> Schema:
    """Draft 7, which editors know best. The keys that are allowed follow from model.kind."""
    builder = _Builder()

    def has_kind(kinds: list[str]) -> Schema:
        model = {"type": "object", "properties": {"kind": _any_case(kinds)}, "required": ["kind"]}
        return {"type": "object", "properties": {"model": model}, "required": ["model"]}

    cases = [
        {"if": has_kind([kind]), "then": builder.reference(spec_class(kind), partial=False)}
        for kind in KINDS
    ]
    head = {"$schema": "http://json-schema.org/draft-07/schema#", "title": "spatialeco spec"}
    return head | has_kind(list(KINDS)) | {"allOf": cases, "definitions": builder.definitions}
