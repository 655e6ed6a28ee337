"""Holds a message against its shipped schema, more strictly than a user would."""

import json
from functools import cache

from jsonschema import Draft7Validator

from daemon.common.resources import CONFIG


def shipped_schema(name):
    return json.loads((CONFIG / "schemas" / f"{name}.schema.json").read_text())


def assert_valid(body):
    """Also fails on a field that the schema does not describe, and on NaN or infinity."""
    json.dumps(body, allow_nan=False)
    errors = [f"{error.json_path}: {error.message}" for error in _validator(body["type"]).iter_errors(body)]
    assert not errors, f"{body['type']} message: " + "; ".join(errors)


@cache
def _validator(kind):
    return Draft7Validator(_closed(shipped_schema(kind)))


def _closed(schema):
    if "properties" in schema:
        properties = {key: _closed(value) for key, value in schema["properties"].items()}
        return schema | {"properties": properties, "additionalProperties": False}
    return schema | {"items": _closed(schema["items"])} if "items" in schema else schema
