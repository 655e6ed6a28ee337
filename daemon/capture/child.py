"""The capture process: it opens one input and writes its samples to standard output.

PortAudio can hang inside C when a device vanishes, and lists devices only once in a process. So it lives
here, where the station can kill it and start again.
"""

import json
import os
import queue
import struct
import sys
import threading
import time
from typing import Any, BinaryIO, NoReturn

from daemon.capture.alsa import mixer_events, unload_plugins
from daemon.capture.devices import (
    channels_to_open,
    explain_refusal,
    find_input,
    list_inputs,
    nearest_rate,
    portaudio,
    works,
)
from daemon.common.errors import StationError

# A packet is its kind, the monotonic time at which it was made, its size, and that many bytes.
HEADER = struct.Struct("<BdI")
OPENED, SAMPLES, SAMPLES_AFTER_LOSS, FAILED, MIXER_TOUCHED = range(5)

BLOCKS_PER_SECOND = 5  # waking up costs more than the samples do
_HOST_BUFFER_S = 0.4  # how long this process may be kept waiting for a core without losing sound
_QUEUED_PACKETS = 10 * BLOCKS_PER_SECOND


def capture(
    name: str | None, rate_hz: int, is_second: bool, channel: int, last_of_array: int, output: BinaryIO
) -> NoReturn:
    audio = portaudio()
    device = find_input(name, list_inputs())
    channels = channels_to_open(device, channel, last_of_array)
    if is_second:
        rate_hz = nearest_rate(device, channels, rate_hz)
    elif last_of_array and not works(device, channels, rate_hz):
        channels = channels_to_open(device, channel)  # measuring goes on without the array
    unload_plugins()
    packets: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    lost = False

    def hand_on(samples: Any, frames: int, times: Any, status: Any) -> None:
        nonlocal lost
        if packets.qsize() >= _QUEUED_PACKETS:
            lost = True
            return
        packets.put(_packet(SAMPLES_AFTER_LOSS if lost or status.input_overflow else SAMPLES, samples))
        lost = False

    try:
        stream = audio.RawInputStream(
            rate_hz, rate_hz // BLOCKS_PER_SECOND, device.index, channels, "float32", _HOST_BUFFER_S,
            callback=hand_on, dither_off=True,
        )  # fmt: skip
        stream.start()
    except audio.PortAudioError as error:
        raise explain_refusal(device, rate_hz, error) from error
    # ALSA settles for a rate near the one asked for, and every frequency would then be wrong.
    if abs(stream.samplerate / rate_hz - 1) > 0.001:
        raise StationError(f"'{device.stable_name}' runs at {stream.samplerate:.0f} Hz, not {rate_hz} Hz")
    opened = {"name": device.stable_name, "mixer": device.mixer, "channels": channels, "sample_rate": rate_hz}
    _send(output, _packet(OPENED, json.dumps(opened).encode()))
    if not is_second:
        threading.Thread(target=_tell_of_mixer, args=(device.mixer, packets), daemon=True).start()
    while True:
        _send(output, packets.get())


def _tell_of_mixer(mixer: str, packets: queue.SimpleQueue[bytes]) -> None:
    for _ in mixer_events(mixer):
        packets.put(_packet(MIXER_TOUCHED, b""))


def _packet(kind: int, payload: bytes) -> bytes:
    return HEADER.pack(kind, time.monotonic(), len(payload)) + payload


def _send(output: BinaryIO, packet: bytes) -> None:
    output.write(packet)
    output.flush()


def _leave_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)


def main() -> None:
    # Whatever ALSA prints must not get in among the samples.
    output = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    threading.Thread(target=_leave_with_parent, daemon=True).start()
    try:
        name, rate_hz, is_second, channel, last_of_array = json.loads(sys.argv[1])
        capture(name, rate_hz, is_second, channel, last_of_array, output)
    except Exception as error:
        _send(output, _packet(FAILED, str(error).encode()))
    finally:
        os._exit(1)  # closing the stream may hang for ever


if __name__ == "__main__":
    main()
