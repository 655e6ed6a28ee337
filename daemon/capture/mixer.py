"""The gain of an input, as far as ALSA shows it."""

import re
import subprocess

_CONTROL = re.compile(
    r"^numid=\d+,iface=MIXER,name='(.*)'(,index=\d+)?.*\n(?:  [;|].*\n)*  : values=(.*)", re.MULTILINE
)
_ON_THE_WAY_IN = re.compile(r"capture|mic|adc|boost|gain|input|pga|pad", re.IGNORECASE)
# A Scarlett's names. Other cards' numbers need not be channels, so all of their controls count.
_OF_INPUTS = re.compile(r"(?:Line In|DSP Input|PCM) (\d+)(?:-(\d+))? ")
_NOT_IN_THE_PATH = re.compile(r"Input Select Capture Enum|Mixer Input \d+ |Line In \d+ Autogain Status")


def read_gain(mixer: str) -> dict[str, str] | None:
    """The controls that bear on capture, by name. None if there are none, or `amixer` cannot say."""
    try:
        shown = subprocess.run(
            ["amixer", "-D", mixer, "contents"],
            stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace", timeout=5, check=True,
        )  # fmt: skip
    except (OSError, subprocess.SubprocessError):
        return None
    controls = {name + index: values for name, index, values in _CONTROL.findall(shown.stdout)}
    return {
        name: values
        for name, values in controls.items()
        if _ON_THE_WAY_IN.search(name) and "Playback" not in name
    } or None


def describe_change(before: dict[str, str], after: dict[str, str], channel: int) -> str | None:
    """Only what bears on the measured channel, counted from 1, is a change."""
    was, now = _of_channel(before, channel), _of_channel(after, channel)
    changes = [
        f"{name} was {was[name]} and is {value}"
        for name, value in now.items()
        if was.get(name, value) != value
    ]
    return "; ".join(changes) or None


def _of_channel(controls: dict[str, str], channel: int) -> dict[str, str]:
    kept = {}
    for name, values in controls.items():
        inputs = _OF_INPUTS.match(name)
        elsewhere = inputs and not int(inputs[1]) <= channel <= int(inputs[2] or inputs[1])
        if not (elsewhere or _NOT_IN_THE_PATH.match(name)):
            each = values.split(",")
            by_channel = channel <= len(each) and re.search(r"(Volume|Switch)(,|$)", name)
            kept[name] = each[channel - 1] if by_channel else values
    return kept
