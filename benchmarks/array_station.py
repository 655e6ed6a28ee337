"""The full station with clips and an array at 48 kHz, beside pyoctaveband's filters.

The array is first a second device, and then four more channels of the measuring input. It runs on the store
that `month` left, if there is one, so that every window is full.
"""

from contextlib import ExitStack
from pathlib import Path

import numpy as np

from benchmarks.running import MEASURED_S, cost, full_station
from daemon.demo.array import play_around
from tests.array_scenes import SQUARE, section
from tests.system.rig import RATE, VirtualMicrophone


def run(folder: Path) -> dict[str, float]:
    sound = np.concatenate(list(play_around(np.array(SQUARE), 60, RATE)), dtype=np.float32)
    two, one = (_cost(folder, sound, own_device) for own_device in (True, False))
    return two | {f"one_device_{name.removeprefix('all_processes_')}": value for name, value in one.items()}


def _cost(folder: Path, sound: np.ndarray, own_device: bool) -> dict[str, float]:
    with full_station(folder, 1 if own_device else 5) as (daemon, microphone, heard), ExitStack() as stack:
        sounds, direction = {microphone: sound}, section(first_channel=2)
        if own_device:
            array = VirtualMicrophone(channels=4).start()
            stack.callback(array.stop)
            microphone.offer(array, "array")
            sounds, direction = {microphone: sound[:, 0], array: sound[:, 1:]}, section(device="array")
        daemon.site.write_text(daemon.site.read_text() + "events: {clips: yes}\n" + direction)
        for device, samples in sounds.items():
            device.play(samples, times=MEASURED_S // 60 + 4)
        daemon.start()
        heard.wait("second", lambda second: second["sectors"])
        figures = cost(daemon, heard)
        assert heard.messages("second")[-1]["sectors"], "the sound ran out, or the array was lost"
        return figures
