"""Names that go into MQTT topics, and those of sound devices."""

import re
from typing import Annotated

from pydantic import AfterValidator


def _name(text: str) -> str:
    if not re.fullmatch(r"\w[\w .-]{0,63}", text):
        raise ValueError(
            f"'{text[:70]}' goes into MQTT topics: use up to 64 letters, digits, spaces, - _ or ."
        )
    return text


def _device_name(text: str) -> str:
    if re.fullmatch(r"\d{0,2}|(plug)?hw:\d+(,\d+)?", text):
        raise ValueError("card numbers change at boot; give part of the name from `noisepost devices`")
    return text


Name = Annotated[str, AfterValidator(_name)]
DeviceName = Annotated[str, AfterValidator(_device_name)]
