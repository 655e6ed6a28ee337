"""The grade of the instrument, which some rules allow for."""

import re
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator


def _meter_type(value: Any) -> Any:
    digit = re.fullmatch(r"(?:type|class)?[\s_-]*([12])", str(value).casefold())
    return int(digit[1]) if digit else value


MeterType = Annotated[Literal[1, 2, "unrated"], BeforeValidator(_meter_type)]
