"""One audio file, read a block at a time."""

import io
from abc import ABC, abstractmethod
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile

from daemon.common.errors import InputError
from daemon.common.formats import elapsed
from daemon.recordings.chunks import read_chunks
from dsp.frame import Samples

_BLOCK_FRAMES = 48_000  # libsndfile seeks around each read, which is slow in FLAC
_UNKNOWN_LENGTH = 2**62
# No recording is this far above full scale; such samples are not sound, and would overflow the filters.
_LARGEST_SAMPLE = 1e6
_SAMPLE_BYTES = {
    "PCM_U8": 1, "PCM_S8": 1, "ULAW": 1, "ALAW": 1, "PCM_16": 2,
    "PCM_24": 3, "PCM_32": 4, "FLOAT": 4, "DOUBLE": 8,
}  # fmt: skip
_NEED_DOUBLES = ("PCM_32", "DOUBLE", "ALAC_32")


class Unreadable(InputError):
    """A file with no sound that can be measured. Its neighbours may still be good."""


class Empty(Unreadable):
    def __init__(self, path: Path) -> None:
        super().__init__(f"{path}: holds no samples that can be read")


class AudioFile(ABC):
    """It is open only while it is read, because a folder may hold thousands."""

    sample_rate: int
    channels: int
    frames: int  # 0 if the file does not say

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: dict[str, bytes] = {}  # what the recorder wrote beside the sound
        self.warnings: list[str] = []
        self.truncated = False  # known once it has been read

    @property
    def length_s(self) -> float:
        return self.frames / self.sample_rate

    def blocks(self) -> Iterator[Samples]:
        """Samples in -1..1, with a column for each channel; in single precision if that holds them."""
        done = 0
        for block in self._decode():
            done += len(block)
            yield block
        if not done:
            raise Empty(self.path)
        if self.truncated:
            self.warnings.append(
                f"{self.path}: truncated or damaged; using the {done / self.sample_rate:.1f} s it holds"
            )

    def check_samples(self, block: Samples, after_frames: int) -> None:
        if block.size and not -_LARGEST_SAMPLE < block.min() <= block.max() < _LARGEST_SAMPLE:
            sound = (np.abs(block) < _LARGEST_SAMPLE).all(axis=1)
            at_s = (after_frames + int(sound.argmin())) / self.sample_rate
            raise InputError(
                f"{self.path}: the sample at {at_s:.3f} s is not finite sound (NaN, infinite or huge)"
            )

    @abstractmethod
    def _decode(self) -> Iterator[Samples]:
        """Stops at any damage, and then sets `truncated`."""


class SoundFile(AudioFile):
    """What libsndfile reads: WAV, RF64, AIFF, FLAC, Ogg, MP3 and their kin."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._open() as file:
            self.sample_rate, self.channels = int(file.samplerate), int(file.channels)
            self.frames = file.frames if file.frames < _UNKNOWN_LENGTH else 0
            self._subtype, self._endian = file.subtype, file.endian
            self._precision = "float64" if file.subtype in _NEED_DOUBLES else "float32"
            self.notes = {"comment": file.comment.encode(), "date": file.date.encode()}
        self._sound_at: int | None = None  # set if libsndfile is not to find the samples itself
        with path.open("rb") as raw:
            self._check_length(raw)

    def _check_length(self, raw: io.BufferedReader) -> None:
        chunks = read_chunks(raw)
        if chunks is None:
            self.truncated = _ogg_ends_early(raw)
            return
        names = {b"ICMT": "comment", b"ICRD": "date"}
        self.notes |= {names.get(name, name.decode()): note for name, note in chunks.notes.items()}
        if chunks.holds_another:
            self.warnings.append(f"{self.path}: another WAV file was appended to it, and is left out")
        stated = chunks.stated_bytes
        self.truncated = chunks.sound_bytes < (stated or 0)
        if (self._subtype, chunks.order) == ("PCM_24", "little") and chunks.sound_bytes // (
            3 * self.channels
        ) == self.frames:
            self._sound_at, self._endian = chunks.sound_at, "LITTLE"
        if self.truncated or chunks.sound_bytes == stated:
            return
        if self._subtype not in _SAMPLE_BYTES:
            self.truncated = stated is not None
            return
        frame_bytes = _SAMPLE_BYTES[self._subtype] * self.channels
        self._sound_at, self.frames = chunks.sound_at, chunks.sound_bytes // frame_bytes
        self._endian = chunks.order.upper() if self._endian == "FILE" else self._endian
        if stated is not None and self.frames:
            said = (
                f"a length of {elapsed(stated / frame_bytes / self.sample_rate)}" if stated else "no length"
            )
            self.warnings.append(
                f"{self.path}: its header gives {said}, but it holds {elapsed(self.length_s)}; using it all"
            )

    def _open(self) -> soundfile.SoundFile:
        try:
            return soundfile.SoundFile(bytes(self.path))
        except soundfile.LibsndfileError as error:
            raise Unreadable(
                f"{self.path}: not readable as WAV, AIFF, FLAC, Ogg or MP3 audio: {error.error_string}"
            ) from error

    def _decode(self) -> Iterator[Samples]:
        return self._as_stated() if self._sound_at is None else self._as_found(self._sound_at)

    def _as_stated(self) -> Iterator[Samples]:
        done = 0
        with self._open() as file:
            while True:
                buffer = np.full((_BLOCK_FRAMES, self.channels), np.nan, self._precision)
                try:
                    block = file.read(out=buffer)
                except soundfile.SoundFileError:
                    self.truncated = True
                    # What was decoded before the damage has already replaced the NaNs.
                    yield buffer[np.isfinite(buffer[:, 0])]
                    return
                if not block.size:
                    break
                done += len(block)
                yield block
        self.truncated |= done < self.frames

    def _as_found(self, sound_at: int) -> Iterator[Samples]:
        with self.path.open("rb") as raw:
            raw.seek(sound_at)
            frame_bytes = self.channels * _SAMPLE_BYTES[self._subtype]
            for done in range(0, self.frames, _BLOCK_FRAMES):
                packed = raw.read(count := min(_BLOCK_FRAMES, self.frames - done) * frame_bytes)
                yield self._unpacked(packed)
                if len(packed) < count:
                    self.truncated = True
                    return

    def _unpacked(self, packed: bytes) -> Samples:
        if (self._subtype, self._endian) == ("PCM_24", "LITTLE"):
            return _from_24_bits(packed, self.channels)
        layout = self.sample_rate, self.channels, self._subtype, self._endian, "RAW"
        with soundfile.SoundFile(io.BytesIO(packed), "r", *layout) as file:
            return np.asarray(file.read(dtype=self._precision, always_2d=True))


def _from_24_bits(packed: bytes, channels: int) -> Samples:
    """What most recorders write, five times as fast as libsndfile: each is the top of a 32-bit number."""
    shape = len(packed) // (3 * channels), channels
    overlapping = np.ndarray(shape, "<i4", b"\0" + packed, strides=(3 * channels, 3))
    return np.asarray(np.multiply(overlapping & -256, 2.0**-31, dtype=np.float32))


def _ogg_ends_early(raw: io.BufferedReader) -> bool:
    """libsndfile shortens a cut Ogg file silently, so ask the container itself."""
    raw.seek(0)
    if raw.read(4) != b"OggS":
        return False
    raw.seek(max(0, raw.seek(0, 2) - 65536))
    tail = raw.read()
    page = tail[tail.rfind(b"OggS") :]
    segments = page[26] if len(page) > 26 else 0
    is_last_page = len(page) > 26 and page[5] & 4
    return not is_last_page or len(page) < 27 + segments + sum(page[27 : 27 + segments])
