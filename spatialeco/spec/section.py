"""The base of every part of a spec, and the wording of validation errors."""

import re
from typing import TYPE_CHECKING, Any, ClassVar, Self, get_args

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic_core import core_schema

from spatialeco.formula import suggestion
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.values import describe

if TYPE_CHECKING:
    from pydantic_core import ErrorDetails


class _BuiltWhenGiven:
    """Marks a field `X | None`, so that pydantic builds the validator of X only if one is given.

    A spec leaves most sections out, and building them all takes longer than a small run.
    """

    def __init__(self, section: type[BaseModel]) -> None:
        self._section = section

    def __get_pydantic_core_schema__(self, *_: object) -> core_schema.CoreSchema:
        def validate(value: object, info: core_schema.ValidationInfo) -> object:
            return self._section.model_validate(value, context=info.context)

        return core_schema.nullable_schema(core_schema.with_info_plain_validator_function(validate))


class Section(BaseModel):
    """A frozen mapping with fixed keys. A docstring under a field is its help in editors."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        validate_default=True,
        defer_build=True,
        serialize_by_alias=True,
        protected_namespaces=(),
    )
    bare: ClassVar[str | None] = None  # the key that a value stands for when it is written alone

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        for field in cls.model_fields.values():
            kind, *rest = get_args(field.annotation) or (None,)
            optional = rest == [type(None)] and field.default is None and not field.metadata
            if optional and isinstance(kind, type) and issubclass(kind, BaseModel):
                field.metadata = [_BuiltWhenGiven(kind)]

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: object) -> object:
        data = cls.long_form(data)
        if isinstance(data, dict):
            keys = [field.alias or key for key, field in cls.model_fields.items()]
            for key in data:
                if key not in keys:
                    advice = suggestion(str(key), keys)
                    if ":" in str(key):
                        advice = "put a space after the colon"
                    raise Mistake((key,), f"unknown key '{key}'; {advice}")
        return data

    @classmethod
    def long_form(cls, data: object) -> object:
        """Override this to accept a short form, such as a bare word for a mapping."""
        return {cls.bare: data} if cls.bare and not isinstance(data, dict | Section) else data

    @classmethod
    def nested(cls, written: object, context: object) -> Self:
        """Validate from inside another validator, so that an error is a `Mistake`."""
        try:
            return cls.model_validate(written, context=context)
        except ValidationError as failure:
            raise first_mistake(failure, written) from None


_EXPECTED = {
    "dict_type": "a mapping of keys to values",
    "model_type": "a mapping of keys to values",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text",
    "bool_type": "true or false",
}


def _cause(error: "ErrorDetails") -> str:
    kind, found, context = error["type"], error["input"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "missing":
        return "this key is required"
    if kind == "literal_error":
        choices = re.split(", | or ", context["expected"].replace("'", ""))
        return f"{describe(found)} is not a choice here; {suggestion(str(found), choices)}"
    if kind == "too_long":
        return f"give at most {context['max_length']} entries, not {context['actual_length']}"
    if kind == "too_short":
        return f"give at least {context['min_length']}"
    if kind in _EXPECTED:
        return f"expected {_EXPECTED[kind]}, but found {describe(found)}"
    return f"{error['msg'][0].lower()}{error['msg'][1:]}, but found {describe(found)}"


def _path(error: "ErrorDetails", data: object) -> KeyPath:
    """The error's place in `data`, without the labels that pydantic adds for unions."""
    path: list[str | int] = []
    for part in error["loc"]:
        inner = dict(enumerate(data)) if isinstance(data, list) else data
        if isinstance(inner, dict) and part in inner:
            data = inner[part]
            path.append(part)
    if error["type"] == "missing":
        path.append(error["loc"][-1])
    return (*path, *getattr(error.get("ctx", {}).get("error"), "path", ()))


def first_mistake(failure: ValidationError, data: object) -> Mistake:
    """The first error; of a union's several, the one that got furthest into the data."""
    found = [(_path(error, data), error) for error in failure.errors()]
    first = found[0][0]
    path, error = max(
        (item for item in found if item[0][: len(first)] == first),
        key=lambda item: (len(item[0]), item[1]["type"] == "value_error"),
    )
    return Mistake(path, _cause(error))
