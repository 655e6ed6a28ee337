"""The site file's schema for editors, made from the models that read it.

An editor types values by YAML's own rules, so `7100600` is a number there and `yes` may be text.
The schema takes those, but only the usual spelling of keys and words: `noisepost check` is the judge.
"""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import GenerateJsonSchema
from pydantic_core import core_schema

from daemon.compliance.catalog import all_standards
from daemon.compliance.ordinance.site_limit import SiteLimit
from daemon.site.model import Settings, Switch
from daemon.yaml_files.meanings import meanings
from daemon.yaml_files.section import OneOrMore
from daemon.yaml_files.units import format_duration

Schema = dict[str, Any]

_YES_OR_NO: Schema = {"enum": [True, False, "yes", "no", "on", "off"]}
_DURATION_EXAMPLE = "15 min"
# Editors offer examples as values, and these would pass for a calibration or a limit.
_ANY_NUMBER = ([50, "50 dB"], [1.5])


def site_schema() -> Schema:
    schema = _section(Settings)
    entries = {"standards": _standard_entry(), "limits": _section(SiteLimit)}
    for key in entries:
        listed = {"type": ["array", "null"], "items": {"$ref": f"#/definitions/{key}"}}
        schema["properties"][key] = _one_or_more(listed)
    notes = {"title": "noisepost site file", "description": "The settings of one station."}
    return schema | notes | {"definitions": entries}


def _standard_entry() -> Schema:
    live = [(standard, standard.live) for standard in all_standards() if standard.live]
    ordinance_file = {"type": "string", "pattern": r"\.ya?ml$", "description": "An ordinance of your own."}
    names = [{"const": one.use, "description": f"{one.title} ({one.citation})"} for one, _ in live]
    options = {standard.use: _section(model) for standard, model in live}
    bare = [use for use, section in options.items() if section["required"] == ["use"]]
    return {
        "if": {"type": "string"},
        "then": {"anyOf": [{"enum": bare}, ordinance_file]},
        "else": {
            "type": "object",
            "required": ["use"],
            "properties": {"use": {"anyOf": [*names, ordinance_file]}},
            "allOf": [
                {"if": {"properties": {"use": {"const": use}}, "required": ["use"]}, "then": section}
                for use, section in options.items()
            ],
        },
    }


def _one_or_more(array: Schema) -> Schema:
    return {"if": {"type": array["type"]}, "then": array, "else": array["items"]}


def _section(model: type[BaseModel]) -> Schema:
    schema = model.model_json_schema(schema_generator=_AsTyped)
    section: Schema = _inlined(schema, schema.pop("$defs", {}))
    return section


def _inlined(node: Any, definitions: Schema) -> Any:
    if isinstance(node, list):
        return [_inlined(item, definitions) for item in node]
    if not isinstance(node, dict):
        return node
    target = definitions[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
    dropped = {"$ref", "maxLength"} | ({"examples"} if node.get("examples") in _ANY_NUMBER else set())
    return {key: _inlined(value, definitions) for key, value in (target | node).items() if key not in dropped}


def _or_empty(schema: Schema) -> Schema:
    """A key with no value is as good as left out."""
    if "if" in schema:
        return schema | {"else": _or_empty(schema["else"])}
    if "enum" in schema:
        return schema | {"enum": [*schema["enum"], None]}
    if "type" in schema:
        kinds = schema["type"] if isinstance(schema["type"], list) else [schema["type"]]
        return schema | {"type": [*kinds, "null"]}
    notes = {key: schema.pop(key) for key in ("description", "default") if key in schema}
    return notes | {"anyOf": [schema, {"type": "null"}]}


class _AsTyped(GenerateJsonSchema):
    """Describes what may be typed, not what it is read into."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False

    def bool_schema(self, schema: core_schema.BoolSchema) -> Schema:
        return dict(_YES_OR_NO)

    def str_schema(self, schema: core_schema.StringSchema) -> Schema:
        return {"type": ["string", "number"]}

    def literal_schema(self, schema: core_schema.LiteralSchema) -> Schema:
        words = schema["expected"]
        return {"enum": [int(word) if str(word).isdigit() else word for word in words]}

    def nullable_schema(self, schema: core_schema.NullableSchema) -> Schema:
        return self.generate_inner(schema["schema"])

    def function_before_schema(self, schema: core_schema.BeforeValidatorFunctionSchema) -> Schema:
        function = schema["function"]["function"]
        if function is OneOrMore.func:
            return _one_or_more(self.generate_inner(schema["schema"]))
        if function is Switch.func:
            section = self.generate_inner(schema["schema"])
            return {"if": {"type": "object"}, "then": section, "else": dict(_YES_OR_NO)}
        return super().function_before_schema(schema)

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> Schema:
        """Editors insert a default as it stands, so it is given only where it can be typed."""
        inner, default = self.generate_inner(schema["schema"]), schema.get("default")
        if isinstance(default, int | float) and _DURATION_EXAMPLE in inner.get("examples", ()):
            inner = inner | {"default": format_duration(default)}
        elif isinstance(default, str | int | float) and inner.get("type") != ["string"]:
            inner = inner | {"default": default}
        return _or_empty(inner)

    def model_schema(self, schema: core_schema.ModelSchema) -> Schema:
        section = super().model_schema(schema)
        section.pop("title", None)
        for key, meaning in meanings(schema["cls"]).items():
            section["properties"][key]["description"] = meaning
        return section
