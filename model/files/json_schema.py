"""The case file as a JSON Schema, with which editors complete and check it."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from simmerx.model.case import Case
from simmerx.model.materials.library import entries
from simmerx.model.parsing.field_types import one_or_many
from simmerx.model.parsing.section import Section
from simmerx.model.sections.geometry import registered_shapes


class _ForToml(GenerateJsonSchema):
    """Describes what may be written, where pydantic would describe what is stored."""

    ignored_warning_kinds = {"skipped-choice", "non-serializable-default"}  # noqa: RUF012

    def nullable_schema(self, schema: Any) -> dict[str, Any]:
        return self.generate_inner(schema["schema"])  # TOML has no null

    def default_schema(self, schema: Any) -> dict[str, Any]:
        is_plain = isinstance(schema.get("default"), str | int | float)
        return super().default_schema(schema) if is_plain else self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def is_instance_schema(self, schema: Any) -> dict[str, Any]:
        return {}

    def function_before_schema(self, schema: Any) -> dict[str, Any]:
        """Such a function widens its field: to a list's lone item, a name's number, or a short form."""
        stored = self.generate_inner(schema["schema"])
        if stored.get("type") == "string":
            return {**stored, "type": ["string", "integer"]}
        lone = stored.get("items") or next(iter(stored.get("prefixItems", ())), None)
        return {"anyOf": [stored, lone or {"type": ["number", "string", "object"]}]}

    def function_wrap_schema(self, schema: Any) -> dict[str, Any]:
        widens = schema["function"]["function"] is one_or_many
        return self.function_before_schema(schema) if widens else super().function_wrap_schema(schema)


def case_schema() -> dict[str, Any]:
    """It has every shape that is registered, a user's own included."""
    shapes = registered_shapes()
    sections: list[type[Section]] = [Case, *shapes.values()]
    references, schema = models_json_schema([(each, "validation") for each in sections], schema_generator=_ForToml)
    definitions = schema["$defs"]

    def definition_name(section: type) -> str:
        return references[section, "validation"]["$ref"].rpartition("/")[2]

    for name, shape in shapes.items():
        if name != "file":
            keys = definitions[definition_name(shape)]
            keys["properties"] = {"shape": {"const": name}, **keys["properties"]}
            keys["required"] = ["shape", *keys.get("required", ())]
    # Examples are offered without being required, since a case may define its own materials.
    definitions["MaterialName"] = {"type": ["string", "integer"], "examples": [entry.name for entry in entries()]}
    for keys in definitions.values():
        if "material" in keys.get("properties", ()):
            keys["properties"]["material"] = {"$ref": "#/$defs/MaterialName"}
    case = definitions.pop(definition_name(Case))
    case["properties"]["geometry"] = {"anyOf": [references[shape, "validation"] for shape in shapes.values()]}
    heading = {"$schema": _ForToml.schema_dialect, "title": "simmerx case", "description": "A thermal design case."}
    return {**case, **heading, "$defs": definitions}
