"""Names that go into MQTT topics."""

import re
from typing import Annotated

from pydantic import AfterValidator


def _name(text: str) -> str:
    if not re.fullmatch(r"\w[\w .-]{0,63}", text):
        raise ValueError(
            f"'{text[:70]}' goes into MQTT topics: use up to 64 letters, digits, spaces, - _ or ."
        )
    return text


Name = Annotated[str, AfterValidator(_name)]
