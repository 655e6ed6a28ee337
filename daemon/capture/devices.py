"""PortAudio's inputs, found by name. This is where PortAudio's errors become ours.

The capture process imports this module, so it loads nothing heavy.
"""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from daemon.common.errors import StationError

COMMON_RATES_HZ = (16000, 22050, 32000, 44100, 48000, 88200, 96000, 176400, 192000)

_CARD_NUMBER = re.compile(r"\s*\(hw:(\d+),(\d+)\)")
_CARDS = Path("/proc/asound/cards")
_DEVICE_UNAVAILABLE = -9985


@dataclass(frozen=True, slots=True)
class Device:
    index: int
    name: str
    channels: int
    is_default: bool = False

    @property
    def stable_name(self) -> str:
        """Without the card number, which changes at boot."""
        return _CARD_NUMBER.sub("", self.name)

    @property
    def is_hardware(self) -> bool:
        return self.stable_name != self.name

    @property
    def mixer(self) -> str:
        """ALSA's name for the controls of this input."""
        card = _CARD_NUMBER.search(self.name)
        return f"hw:{card[1]}" if card else self.name


def portaudio() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise StationError("PortAudio is not installed: sudo apt install libportaudio2") from error
    return sounddevice


def list_inputs() -> list[Device]:
    audio = portaudio()
    default = audio.default.device[0]
    return [
        Device(device["index"], device["name"], device["max_input_channels"], device["index"] == default)
        for device in audio.query_devices()
        if device["max_input_channels"]
    ]


def find_input(wanted: str | None, inputs: list[Device], cards: Path = _CARDS) -> Device:
    """The one input with `wanted` in its name. It never falls back on another."""
    if wanted is None:
        found = [device for device in inputs if device.is_default]
    else:
        folded = _CARD_NUMBER.sub("", wanted).casefold()
        found = [device for device in inputs if device.stable_name.casefold() == folded]
        found = found or [device for device in inputs if folded in device.stable_name.casefold()]
        # One card may have several inputs of one name. Their numbers on the card do not change.
        if len(found) > 1 and (numbers := _CARD_NUMBER.search(wanted)):
            found = [device for device in found if device.name.endswith(f",{numbers[2]})")] or found
    if len(found) == 1:
        return found[0]
    if found:
        raise StationError(f"'{wanted}' fits more than one input: {', '.join(each.name for each in found)}")
    # PortAudio leaves out of its list a card that another program holds.
    if wanted and folded.partition(":")[0] in card_names(cards).casefold():
        raise StationError(
            f"'{wanted}' is plugged in but busy: another program holds it, or access is denied"
        )
    missing = f"no input is named '{wanted}'" if wanted else "there is no default input"
    raise StationError(f"{missing}; found: {_names(inputs) or 'none'}")


def card_names(cards: Path = _CARDS) -> str:
    try:
        return cards.read_text(errors="replace")
    except OSError:
        return ""


def channels_to_open(device: Device, channel: int, last_of_array: int = 0) -> int:
    """Two where there are two, since a sound server would mix both into a single one.

    For an array, all of a card's channels, since a card may refuse any other number.
    """
    if channel > device.channels:
        raise StationError(f"'{device.stable_name}' has no channel {channel}; it has {device.channels}")
    if last_of_array and device.is_hardware:
        return device.channels
    return max(channel, min(max(2, last_of_array), device.channels))


def works(device: Device, channels: int, rate_hz: int) -> bool:
    audio = portaudio()
    try:
        audio.check_input_settings(device.index, channels, "float32", samplerate=rate_hz)
    except audio.PortAudioError:
        return False
    return True


def working_rates(device: Device) -> list[int]:
    return [rate_hz for rate_hz in COMMON_RATES_HZ if works(device, channels_to_open(device, 1), rate_hz)]


def nearest_rate(device: Device, channels: int, rate_hz: int) -> int:
    """`rate_hz` itself if none works, so that opening the device says why."""
    by_nearness = sorted(COMMON_RATES_HZ, key=lambda each: abs(each - rate_hz))
    return next((each for each in by_nearness if works(device, channels, each)), rate_hz)


def explain_refusal(device: Device, rate_hz: int, error: Exception) -> StationError:
    name = f"'{device.stable_name}'"
    if error.args[1:2] == (_DEVICE_UNAVAILABLE,):
        return StationError(f"{name} is busy: another program holds it")
    rates = working_rates(device)
    if rates and rate_hz not in rates:
        return StationError(f"{name} refuses {rate_hz} Hz; these rates work: {', '.join(map(str, rates))}")
    return StationError(f"{name} cannot be opened: {error.args[0]}")


def _names(devices: list[Device]) -> str:
    return ", ".join(f"'{device.stable_name}'" for device in devices)
