"""Which materials of the library a case uses, and what each name was taken for."""

from collections.abc import Iterator, Mapping
from typing import Any

from simmerx.model.materials.library import Entry, doubt_about, find_entry, own_name
from simmerx.model.parsing.section import Section

_SECTIONS = ("regions", "boundaries", "contacts", "nodes", "links")


def _named(part: Any, key: str) -> Iterator[tuple[str, str]]:
    """Every key `material` that was written in a part of a case, with its value."""
    inner = vars(part) if isinstance(part, Section) else dict(enumerate(part)) if isinstance(part, tuple) else part
    for name, each in inner.items():
        if name == "material" and isinstance(each, str) and name in part.model_fields_set:
            yield f"{key}.{name}", each
        elif isinstance(each, dict | tuple) or Section in type(each).__mro__:  # quicker than pydantic's own test
            yield from _named(each, f"{key}.{name}")


def library_uses(case: Any) -> dict[str, tuple[str, Entry]]:
    """For each name that the library answers: the first key that has it, and the entry."""
    found: dict[str, tuple[str, Entry]] = {}
    for key, name in (each for section in _SECTIONS for each in _named(getattr(case, section), section)):
        if name not in found and own_name(name, case.materials) is None:
            found[name] = key, find_entry(name, key)
    return found


def taken_for(case: Any) -> dict[str, dict[str, Any]]:
    """As plain data: each such name's entry, its source, and its properties at room temperature in SI."""
    return {
        name: {"taken_for": entry.name, **entry.at_room_temperature(), "source": entry.material.reference}
        for name, (_, entry) in library_uses(case).items()
    }


def material_rows(materials: Mapping[str, Mapping[str, Any]]) -> list[list[str]]:
    """What `taken_for` gives, as the rows of a table: the name, the entry, and the properties."""
    form = "k = {conductivity:.4g} W/(m K), ρ = {density:.5g} kg/m³, cp = {specific_heat:.4g} J/(kg K)"
    return [[name, each["taken_for"], form.format(**each)] for name, each in materials.items()]


def name_warnings(case: Any) -> Iterator[str]:
    """For names that people also use for a very different material."""
    for name, (key, _) in library_uses(case).items():
        if doubt := doubt_about(name):
            yield f"{key}: {doubt}"
