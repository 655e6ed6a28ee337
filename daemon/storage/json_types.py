"""Lets pydantic write a record that holds arrays or messages as JSON, and read it back."""

import zlib
from base64 import b64decode, b64encode
from typing import Annotated, Any

import numpy as np
from pydantic import GetPydanticSchema
from pydantic_core import core_schema

from dsp.frame import Floats


def _written(values: Floats) -> list[Any]:
    return [values.dtype.str, values.shape, b64encode(zlib.compress(values.tobytes(), 1)).decode()]


def _read(written: list[Any]) -> Floats:
    kind, shape, text = written
    values: Floats = np.frombuffer(zlib.decompress(b64decode(text)), kind).reshape(shape)
    return values


_ARRAY = core_schema.no_info_plain_validator_function(
    _read, serialization=core_schema.plain_serializer_function_ser_schema(_written)
)
Array = Annotated[Floats, GetPydanticSchema(lambda *_: _ARRAY)]
AS_IT_IS = GetPydanticSchema(lambda *_: core_schema.any_schema())  # for the body of a message
