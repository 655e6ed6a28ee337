"""What `analyze` is given, audio or level logs, as records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from pathlib import Path

from daemon.common.errors import InputError
from daemon.logs.options import LogOptions
from daemon.measuring.record import Origin, Record
from daemon.recordings.finding import files_in, is_audio
from daemon.recordings.recording import Second


@dataclass(frozen=True)
class Input:
    records: Iterator[Record]
    origin: Origin
    share_read: Callable[[Record], float]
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
        raise InputError(f"{kinds[False]}: is not audio, but {kinds[True]} is; analyze them one at a time")
    are_audio = True in kinds if kinds else is_audio(paths[0])
    return Files(paths, are_audio, any(map(Path.is_dir, given)), passed_over)


def log_input(files: Files, options: LogOptions) -> tuple[Input, tzinfo]:
    """The log, and the time zone that it is read in."""
    from daemon.logs.log import Logs

    log = Logs(files.paths, options, in_folder=files.in_folder)
    columns = ", ".join(
        name if name == meaning else f"{name} as {meaning}"
        for name, meaning in list(log.columns.items())[:12]
    )
    more = f" and {len(log.columns) - 12} more" if len(log.columns) > 12 else ""
    return Input(
        log.records(),
        Origin(log.step_s, has_events=False, time_known=log.time_known),
        lambda record: log.position_bytes / max(log.size_bytes, 1),
        log.warnings,
        f"level log in steps of {log.step_s} s; read {columns}{more}",
    ), log.timezone
