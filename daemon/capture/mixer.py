"""The gain of an input, as far as ALSA shows it."""

import re
import subprocess

_CONTROL = re.compile(
    r"^numid=\d+,iface=MIXER,name='(.*)'(,index=\d+)?.*\n(?:  [;|].*\n)*  : values=(.*)", re.MULTILINE
)
_ON_THE_WAY_IN = re.compile(r"capture|mic|adc|boost|gain|input|pga|pad", re.IGNORECASE)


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


def describe_change(before: dict[str, str], after: dict[str, str]) -> str | None:
    changes = [
        f"{name} was {before[name]} and is {value}"
        for name, value in after.items()
        if before.get(name, value) != value
    ]
    return "; ".join(changes) or None
