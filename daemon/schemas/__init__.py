"""JSON Schemas of the site file and of each message. `python -m daemon.schemas` writes the shipped copies."""

import json
from pathlib import Path

from daemon.common.resources import CONFIG
from daemon.schemas.messages import MESSAGES
from daemon.schemas.site import site_schema

NAMES = ("site", *MESSAGES)


def schema_text(name: str) -> str:
    schema = site_schema() if name == "site" else MESSAGES[name]
    return json.dumps({"$schema": "http://json-schema.org/draft-07/schema#"} | schema, indent=1) + "\n"


def shipped_path(name: str) -> Path:
    return CONFIG / "schemas" / f"{name}.schema.json"
