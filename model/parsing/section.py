"""The base of every part of a case: frozen, strict about keys, and mindful of what was written."""

import functools
from collections.abc import Iterator, Mapping
from typing import Any, Literal, Self, get_args, get_origin

from pydantic import BaseModel, ConfigDict, PrivateAttr, ValidationError, model_validator

from simmerx.model.errors import unknown
from simmerx.model.parsing.frozen import frozen
from simmerx.model.quantities.units import pint_as_text
from simmerx.model.quantities.values import Value
from simmerx.runtime.errors import InputError

_EXPECTED = {
    "dict_type": "a table of keys",
    "list_type": "a list",
    "tuple_type": "a list",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", arbitrary_types_allowed=True, defer_build=True)
    _written: dict[str, Any] = PrivateAttr(default_factory=dict)

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise explain(error) from None

    # Pydantic would otherwise route nested sections through __init__, and so validate each twice.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="wrap")
    @classmethod
    def _read(cls, written: Any, validate: Any) -> Self:
        written = as_written(written)
        if not isinstance(written, dict):
            keys = ", ".join(cls.model_fields)
            raise InputError(f"expected a table of keys, not {str(written)[:60]!r}", f"Its keys are: {keys}.")
        written = cls.spell(written)
        section = validate(written)
        section._written = written
        vars(section).update({key: frozen(part) for key, part in vars(section).items() if type(part) in (dict, list)})
        section.check()
        return section

    @classmethod
    def spell(cls, written: Mapping[str, Any]) -> dict[str, Any]:
        """The keys, and the words of a fixed choice, in their proper letter case."""
        fields = _spellings(cls)
        spelled: dict[str, Any] = {}
        for key, value in written.items():
            name, choices = fields.get(key) or fields.get(key.strip().casefold()) or (None, ())
            if name is None:
                raise unknown("key", key, cls.model_fields, key)
            if name in spelled:
                raise InputError(f"'{name}' is given twice", "Keep one.", key)
            spelled[name] = (
                value.strip().lower() if isinstance(value, str) and value.strip().lower() in choices else value
            )
        return spelled

    def written_keys(self) -> dict[str, Any]:
        return self._written

    def check(self) -> None:
        """Raise an InputError if the keys do not fit together. Its `key` is relative to this section."""

    def given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]

    def require_one(self, *keys: str) -> None:
        if len(given := self.given(*keys)) != 1:
            cause = f"{' and '.join(given)} exclude each other" if given else "a key is missing"
            raise InputError(cause, f"Give exactly one of: {', '.join(keys)}.")

    def require(self, *keys: str, because: str) -> None:
        for key in keys:
            if getattr(self, key) is None:
                raise InputError(f"is missing, and {because} needs it", f"Add {key} = ...", key)

    def forbid(self, *keys: str, because: str) -> None:
        for key in keys:
            if key in self.model_fields_set:
                raise InputError(f"has no effect {because}", "Remove it.", key)

    def __eq__(self, other: object) -> bool:
        return type(self) is type(other) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash((type(self), *self.__dict__.values()))


@functools.cache
def _spellings(section: type[Section]) -> dict[str, tuple[str, list[Any]]]:
    """Each key's name and its fixed choices, if any, under that name and in lower case."""
    fields = {}
    for name, field in section.model_fields.items():
        options = (field.annotation, *get_args(field.annotation))
        fields[name] = name, [word for each in options if get_origin(each) is Literal for word in get_args(each)]
    return {name.casefold(): entry for name, entry in fields.items()} | fields


def as_written(part: Any) -> Any:
    """Plain data as it would stand in a case file."""
    if type(part) in (str, float, int):  # most are, and a sweep comes here a million times
        return part
    if isinstance(part, Section):
        part = part.written_keys()
    if isinstance(part, Mapping):
        return {str(key): as_written(value) for key, value in part.items() if value is not None}
    if isinstance(part, list | tuple):
        return [as_written(item) for item in part]
    if hasattr(part, "m_as"):  # of any pint registry, without importing pint
        return pint_as_text(part)
    return part.tolist() if type(part).__module__ == "numpy" else part


def values_in(part: Any, key: str = "") -> Iterator[tuple[str, Value]]:
    """Every value that may vary, with its dotted key."""
    if isinstance(part, Value):
        yield key, part
    elif isinstance(part, Section | dict | tuple):
        entries = (
            vars(part).items()
            if isinstance(part, Section)
            else part.items()
            if isinstance(part, dict)
            else enumerate(part)
        )
        for name, inner in entries:
            if inner is not None:
                yield from values_in(inner, f"{key}.{name}" if key else str(name))


def explain(error: ValidationError) -> InputError:
    """The first of pydantic's complaints, in the user's terms."""
    first = error.errors()[0]
    path = [str(step) for step in first["loc"]]
    inner = first.get("ctx", {}).get("error")
    if isinstance(inner, InputError):
        return InputError(inner.cause, inner.remedy, ".".join([*path, inner.key]).strip("."), inner.file)
    key = ".".join(path)
    if first["type"] == "missing":
        remedy = "Add the missing entry to the list." if path[-1].isdigit() else f"Add {path[-1]} = ..."
        return InputError("is missing", remedy, key)
    expected = _EXPECTED.get(first["type"])
    remedy = f"Write {expected}." if expected else f"{first['msg'].replace('Tuple', 'The list')}."
    return InputError(f"{str(first['input'])[:60]!r} is not valid here", remedy, key)
