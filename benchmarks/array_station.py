"""The full station with clips, and an array on a second device at 48 kHz, beside pyoctaveband's filters."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import mkdtemp

import numpy as np

from benchmarks.meter import peer_filtering_ms
from benchmarks.running import MEASURED_S, cost, full_station
from daemon.demo.array import play_around
from tests.array_scenes import SQUARE, section
from tests.system.rig import RATE, VirtualMicrophone


def run(folder: Path) -> dict[str, float]:
    sound = np.concatenate(list(play_around(np.array(SQUARE), 60, RATE)), dtype=np.float32)
    with full_station(Path(mkdtemp(dir=folder))) as (daemon, microphone, heard), ExitStack() as stack:
        array = VirtualMicrophone(channels=4).start()
        stack.callback(array.stop)
        microphone.offer(array, "array")
        daemon.site.write_text(daemon.site.read_text() + "events: {clips: yes}\n" + section(device="array"))
        for device, samples in ((microphone, sound[:, 0]), (array, sound[:, 1:])):
            device.play(samples, times=MEASURED_S // 60 + 1)
        daemon.start()
        heard.wait("second", lambda second: second["sectors"])
        figures = cost(daemon, heard)
    return figures | {"peer_filtering_ms": peer_filtering_ms()}
