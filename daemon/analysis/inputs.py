"""What `analyze` is given, audio or level logs, as records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from daemon.common.errors import InputError
from daemon.logs.log import Logs
from daemon.logs.options import pasteable
from daemon.measuring.record import Origin, Record
from daemon.recordings.finding import files_in, is_audio
from daemon.recordings.recording import Second


@dataclass(frozen=True)
class Input:
    records: Iterator[Record]
    origin: Origin
    share_read: Callable[[], float]
    warnings: list[str]  # complete once the records are read
    description: str
    full_scale_db: float | None = None
    assumed: Sequence[str] = ()
    latest_sound: Callable[[], Second] | None = None  # of the record that was read last; a log has none


@dataclass(frozen=True)
class Files:
    paths: list[Path]
    are_audio: bool
    in_folder: bool
    passed_over: int  # what lay beside the audio in a folder


def find_files(given: Sequence[Path]) -> Files:
    """A folder that holds any audio stands for its audio."""
    paths: list[Path] = []
    kinds: dict[bool, Path] = {}
    passed_over = 0
    for path in given:
        found = files_in(path) if path.is_dir() else [path]
        audio = list(filter(is_audio, found))
        paths += audio or found
        passed_over += len(found) - len(audio or found)
        if any(file.stat().st_size for file in audio or found):
            kinds[bool(audio)] = path
    if len(kinds) > 1:
        raise InputError(
            f"{kinds[False]}: is not audio, but {kinds[True]} is; analyze them one at a time, or if it holds "
            f"the weather, give {pasteable('--weather', [str(kinds[False])])}"
        )
    are_audio = True in kinds if kinds else is_audio(paths[0])
    return Files(paths, are_audio, any(map(Path.is_dir, given)), passed_over)


def log_input(logs: Logs) -> Input:
    """Its warnings are for the caller to add, once the weather too has been read."""
    return Input(
        logs.records(),
        Origin(logs.step_s, has_events=False, time_known=logs.time_known),
        lambda: logs.position_bytes / max(logs.size_bytes, 1),
        [],
        logs.description,
    )
