"""The types of the messages and their shipped schemas name the same fields."""

from typing import get_args, get_type_hints

import pytest

from daemon.pipeline.bodies import Body
from tests.message_schemas import shipped_schema


@pytest.mark.parametrize("body", get_args(Body))
def test_a_type_has_the_fields_of_its_schema(body):
    fields = get_type_hints(body)
    schema = shipped_schema(*get_args(fields["type"]))
    assert set(fields) == set(schema["properties"])
    assert body.__required_keys__ == set(schema["required"])
