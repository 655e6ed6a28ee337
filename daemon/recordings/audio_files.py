"""WAV, RF64, FLAC and Ogg files, read a block at a time as one recording."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import soundfile

from daemon.common.errors import InputError
from dsp.frame import Floats

_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"fLaC", b"OggS")
_SUFFIXES = {
    ".wav",
    ".wave",
    ".rf64",
    ".bwf",
    ".w64",
    ".flac",
    ".ogg",
    ".oga",
    ".opus",
    ".mp3",
    ".m4a",
    ".aiff",
}
_BLOCK_FRAMES = 16384
_UNKNOWN_LENGTH = 2**62
# No recording is this far above full scale; such samples are not sound, and would overflow the filters.
_LARGEST_SAMPLE = 1e6


def is_audio(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            head = file.read(4)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    return head.startswith(_MAGIC) or path.suffix.casefold() in _SUFFIXES


class Recording:
    def __init__(self, paths: Sequence[Path], channel: int = 1) -> None:
        self.warnings: list[str] = []
        self.sample_rate = 0
        self.frames = 0  # as far as the headers say
        self._paths = paths
        self._channel = channel
        for path in paths:
            with _open(path) as file:
                self._check(path, file)
                self.sample_rate = int(file.samplerate)
                self.frames += file.frames if file.frames < _UNKNOWN_LENGTH else 0

    def _check(self, path: Path, file: soundfile.SoundFile) -> None:
        if not 16000 <= file.samplerate <= 192000:
            raise InputError(f"{path}: its sample rate of {file.samplerate} Hz is outside 16000 to 192000 Hz")
        if self.sample_rate not in (0, file.samplerate):
            raise InputError(
                f"{path}: {file.samplerate} Hz, but {self._paths[0]} is {self.sample_rate} Hz; "
                "files that play as one recording need one sample rate"
            )
        if not 1 <= self._channel <= file.channels:
            raise InputError(
                f"{path}: has no channel {self._channel}; it has {file.channels}, counted from 1"
            )

    def blocks(self) -> Iterator[Floats]:
        for path in self._paths:
            with _open(path) as file:
                yield from self._read(path, file)

    def _read(self, path: Path, file: soundfile.SoundFile) -> Iterator[Floats]:
        done, broken = 0, False
        while not broken:
            buffer = np.full((_BLOCK_FRAMES, file.channels), np.nan)
            try:
                block = file.read(out=buffer)[:, self._channel - 1]
            except soundfile.SoundFileError:
                # What was decoded before the damage has already replaced the NaNs.
                block, broken = buffer[np.isfinite(buffer[:, 0]), self._channel - 1], True
            if not block.size:
                break
            if not (sound := np.abs(block) < _LARGEST_SAMPLE).all():
                at_s = (done + int(sound.argmin())) / self.sample_rate
                raise InputError(
                    f"{path}: the sample at {at_s:.3f} s is not finite sound (NaN, infinite or huge)"
                )
            done += block.size
            yield block
        if not done:
            raise InputError(f"{path}: holds no samples that can be read")
        if broken or done < file.frames or _ends_early(path):
            self.warnings.append(
                f"{path}: truncated or damaged; using the {done / self.sample_rate:.1f} s it holds"
            )


def _open(path: Path) -> soundfile.SoundFile:
    if not is_audio(path):
        raise InputError(f"{path}: not a WAV, RF64, FLAC or Ogg file")
    try:
        return soundfile.SoundFile(path)
    except soundfile.LibsndfileError as error:
        raise InputError(
            f"{path}: not readable as WAV, RF64, FLAC or Ogg audio: {error.error_string}"
        ) from error


def _ends_early(path: Path) -> bool:
    """libsndfile shortens a cut WAV or Ogg file silently, so ask the container itself."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(28)
        if head.startswith(b"OggS"):
            file.seek(max(0, size - 65536))
            tail = file.read()
            page = tail[tail.rfind(b"OggS") :]
            segments = page[26] if len(page) > 26 else 0
            is_last_page = len(page) > 26 and page[5] & 4
            return not is_last_page or len(page) < 27 + segments + sum(page[27 : 27 + segments])
    if head.startswith(b"RF64"):
        return bool(struct.unpack_from("<Q", head, 20)[0] > size)
    return head.startswith(b"RIFF") and size < struct.unpack_from("<I", head, 4)[0] < 0xFFFFFFFF
