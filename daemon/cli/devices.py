"""noisepost devices"""

import re

from daemon.cli.common import console


def devices() -> None:
    """List the audio inputs, by the names that a site file takes."""
    from daemon.capture.devices import card_names, list_inputs, working_rates
    from daemon.common.formats import printable
    from daemon.terminal.display import table

    out, inputs = console(), list_inputs()
    shown = table("input.device", "Kind", "Channels", "Sample rates, Hz", numbers=("Channels",))
    for device in sorted(inputs, key=lambda device: not device.is_hardware):
        kind = ("hardware" if device.is_hardware else "software") + ", default" * device.is_default
        rates = " ".join(map(str, working_rates(device))) or "none: it may be busy"
        shown.add_row(printable(device.stable_name), kind, str(device.channels), rates)
    out.print(
        shown
        if inputs
        else "No audio input was found. Is a microphone plugged in, and are you in the group `audio`?"
    )
    for card in re.findall(r"^\s*\d+ \[.*\]: .* - (.+)$", card_names(), re.MULTILINE):
        if not any(card in device.name for device in inputs):
            out.print(
                f"The card '{printable(card)}' has no input, or a program such as a running station holds it."
            )
