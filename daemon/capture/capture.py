"""Keeps a capture process running, and hands on what it hears."""

import fcntl
import json
import os
import select
import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from daemon.capture import child as child_program
from daemon.capture.child import FAILED, HEADER, MIXER_TOUCHED, OPENED, SAMPLES_AFTER_LOSS
from daemon.site.model import Input

_FIRST_SOUND_S = 8  # for the process to start and the stream to open, on a slow machine
_SILENT_S = 3
_RETRY_S = 1.5
_SECOND_DEVICE_RETRY_S = 5  # each try starts a process, which briefly opens every free card


@dataclass(frozen=True, slots=True)
class Opened:
    name: str
    mixer: str | None
    sample_rate: int | None = None
    channels: int | None = None


@dataclass(frozen=True, slots=True)
class Block:
    at: float  # monotonic time, soon after its last sample
    samples: NDArray[np.float32]
    after_loss: bool = False
    array: NDArray[np.float32] | None = None  # a column for each of the array's channels

    def part(self, rows: slice) -> "Block":
        return Block(self.at, self.samples[rows], array=None if self.array is None else self.array[rows])


@dataclass(frozen=True, slots=True)
class Lost:
    cause: str


class MixerTouched:
    """The first after an opening says only that the others will come."""


Heard = Opened | Block | Lost | MixerTouched
# It may return a monotonic time before which it has no use for more sound.
Hear = Callable[[Heard], float | None]


class Source(Protocol):
    def stop(self) -> None: ...


class Capture:
    def __init__(
        self, settings: Input, hear: Hear, array: tuple[int, ...] = (), *, is_second: bool = False
    ) -> None:
        """`hear` is called from a thread of its own. The channels of `array` come too, if they exist.

        A second device may settle for another sample rate.
        """
        self._array = array
        self._is_second = is_second
        self._settings = settings
        self._hear = hear
        self._stopping = threading.Event()
        self._child: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._supervise, name="capture", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._stopping.set()
        if child := self._child:
            child.kill()
        self._thread.join(1)

    def _supervise(self) -> None:
        while not self._stopping.is_set():
            try:
                cause = self._capture_once()
            except OSError as error:
                cause = f"the capture process could not be started: {error.strerror}"
            if not self._stopping.is_set():
                self._hear(Lost(cause))
            self._stopping.wait(_SECOND_DEVICE_RETRY_S if self._is_second else _RETRY_S)

    def _capture_once(self) -> str:
        settings = self._settings
        wanted = json.dumps(
            [
                settings.device,
                settings.sample_rate,
                self._is_second,
                settings.channel,
                max(self._array, default=0),
            ]
        )
        # Started beside the package, it finds this copy of noisepost and no other `daemon`.
        self._child = child = subprocess.Popen(
            [sys.executable, "-m", child_program.__name__, wanted],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0,
            cwd=Path(__file__).parents[2], start_new_session=True,
        )  # fmt: skip
        assert child.stdin and child.stdout
        try:
            with suppress(OSError):
                fcntl.fcntl(child.stdout, fcntl.F_SETPIPE_SZ, 1 << 20)
            return self._relay(child.stdout.fileno())
        except TimeoutError:
            return "the input has stopped sending sound"
        except EOFError:
            return "the capture process ended"
        finally:
            child.kill()
            child.stdin.close()
            child.stdout.close()
            with suppress(subprocess.TimeoutExpired):  # it may be stuck in the kernel
                child.wait(1)

    def _relay(self, pipe: int) -> str:
        channels, patience_s = 1, _FIRST_SOUND_S
        while not self._stopping.is_set():
            kind, at, size = HEADER.unpack(_read(pipe, HEADER.size, patience_s))
            payload = _read(pipe, size, _SILENT_S)
            if kind == FAILED:
                return payload.decode(errors="replace")
            if kind == OPENED:
                opened = json.loads(payload)
                channels = opened["channels"]
                self._hear(Opened(opened["name"], opened["mixer"], opened["sample_rate"], channels))
                continue
            if kind == MIXER_TOUCHED:
                self._hear(MixerTouched())
                continue
            patience_s = _SILENT_S
            frames = np.frombuffer(payload, np.float32).reshape(-1, channels)
            samples = frames[:, self._settings.channel - 1]
            wanted_at = self._hear(Block(at, samples, kind == SAMPLES_AFTER_LOSS, self._array_of(frames)))
            # Blocks bear their own time, so they can wait in the pipe. Taken together they cost far less.
            if wanted_at and not select.select([pipe], [], [], 0)[0]:
                self._stopping.wait(wanted_at - time.monotonic())
        return ""

    def _array_of(self, frames: NDArray[np.float32]) -> NDArray[np.float32] | None:
        if not self._array or max(self._array) > frames.shape[1]:
            return None
        first, last = self._array[0], self._array[-1]
        in_order = self._array == tuple(range(first, last + 1))  # then nothing needs to be copied
        return frames[:, first - 1 : last] if in_order else frames[:, np.subtract(self._array, 1)]


def _read(pipe: int, size: int, patience_s: float) -> bytes:
    data = b""
    while len(data) < size:
        if not select.select([pipe], [], [], patience_s)[0]:
            raise TimeoutError
        if not (more := os.read(pipe, size - len(data))):
            raise EOFError
        data += more
    return data
