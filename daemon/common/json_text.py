"""JSON on its way in or out."""

import json
from typing import Any

# An object whose keys are not ours to fix: another program's message, or a reply to the page.
Json = dict[str, Any]


def to_json(body: object) -> str:
    return json.dumps(body, separators=(",", ":"), allow_nan=False)
