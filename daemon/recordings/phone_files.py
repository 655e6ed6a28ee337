"""The sound of a phone's recording or video, through PyAV (the extra `media`)."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from daemon.common.errors import InputError
from daemon.recordings.audio_files import AudioFile, Unreadable
from dsp.frame import Floats

if TYPE_CHECKING:
    from av.container import InputContainer

# FFmpeg also reads playlists, which can name other files and network addresses.
_OPTIONS = {"format_whitelist": "mov,aac,matroska,amr,asf,mp3", "protocol_whitelist": "none"}
_LENGTH_SLACK_S = 0.5


class PhoneFile(AudioFile):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with self._open() as container:
            if not container.streams.audio or not container.streams.audio[0].codec_context:
                raise Unreadable(f"{path}: has no sound track that can be read")
            stream = container.streams.audio[0]
            self.sample_rate, self.channels = stream.rate, stream.channels
            length_s = (
                stream.duration * stream.time_base
                if stream.duration and stream.time_base
                else (container.duration or 0) / 1e6
            )
            self.frames = round(length_s * self.sample_rate)
            self._length_is_exact = "mov" in container.format.name  # the others are estimates
            self.notes = {key.lower(): text.encode() for key, text in container.metadata.items()}

    @contextmanager
    def _open(self) -> Iterator["InputContainer"]:
        try:
            import av
        except ImportError:
            raise InputError(
                f"{self.path}: phone formats need the extra `media`. Run `pip install '.[media]'` in "
                "noisepost's folder, or convert the file to WAV"
            ) from None
        with self.path.open("rb") as file:
            try:
                container = av.open(file, "r", container_options=_OPTIONS, metadata_errors="replace")
            except (av.FFmpegError, OSError) as error:
                raise Unreadable(
                    f"{self.path}: not readable as a phone's recording; it may not have been saved whole"
                ) from error
            with container:
                yield container

    def _decode(self) -> Iterator[Floats]:
        import av

        done = 0
        with self._open() as container:
            as_floats = av.AudioResampler("dbl", container.streams.audio[0].layout, self.sample_rate)
            try:
                for frame in container.decode(audio=0):
                    for part in as_floats.resample(frame):
                        block = np.asarray(part.to_ndarray(), float).reshape(-1, self.channels)
                        if self._length_is_exact and done < self.frames:
                            block = block[: self.frames - done]  # the encoder fills its last frame up
                        done += len(block)
                        yield block
            except (av.FFmpegError, ValueError):
                self.truncated = True
        self.truncated |= self._length_is_exact and done < self.frames - _LENGTH_SLACK_S * self.sample_rate
