"""From the paths that a user gives to files, in the order that their names mean."""

import os
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from daemon.common.errors import InputError
from daemon.recordings.audio_files import AudioFile, Empty, SoundFile, Unreadable
from daemon.recordings.phone_files import PhoneFile
from dsp.samples import HIGHEST_RATE_HZ, LOWEST_RATE_HZ

MOST_FILES = 100_000

_SOUND_HEAD = re.compile(rb"(?:RIFF|RIFX|RF64)....WAVE|FORM....AIF|fLaC|OggS|caff\0", re.DOTALL)
_PHONE_HEAD = re.compile(rb"\0...ftyp(?!hei|mif|avif)|\xff[\xf0\xf1\xf8\xf9]|\x1aE\xdf\xa3|#!AMR", re.DOTALL)
_SOUND_SUFFIX = re.compile(r"\.(?:wave?|rf64|bwf|w64|flac|og[ga]|opus|mp3|aif[fc]?|caf)", re.IGNORECASE)
_PHONE_SUFFIX = re.compile(r"\.(?:m4[av]|mp4|aac|mov|3g[pa]|3gpp|webm|mk[av]|amr|wma)", re.IGNORECASE)
_STORE = "noisepost.sqlite3"  # its folder holds clips, which were measured already


def _reader(path: Path) -> type[SoundFile | PhoneFile] | None:
    """What a file holds counts before what it is called."""
    try:
        with path.open("rb") as file:
            head = file.read(12)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if _SOUND_HEAD.match(head):
        return SoundFile
    if _PHONE_HEAD.match(head) or _PHONE_SUFFIX.fullmatch(path.suffix):
        return PhoneFile
    return SoundFile if _SOUND_SUFFIX.fullmatch(path.suffix) else None


def is_audio(path: Path) -> bool:
    return _reader(path) is not None


def open_audio(path: Path) -> AudioFile:
    reader = _reader(path) or SoundFile
    if not path.stat().st_size:
        raise Empty(path)
    file = reader(path)
    if not LOWEST_RATE_HZ <= file.sample_rate <= HIGHEST_RATE_HZ:
        raise Unreadable(
            f"{path}: its sample rate of {file.sample_rate} Hz is outside "
            f"{LOWEST_RATE_HZ} to {HIGHEST_RATE_HZ} Hz"
        )
    if not file.frames and not any(block.size for block in file.blocks()):
        raise Empty(path)
    return file


def files_in(folder: Path) -> list[Path]:
    """Those of its subfolders too, in natural order. Hidden files and a store's folder are left out."""
    files = list(islice(_walk(folder), MOST_FILES + 1))
    if len(files) > MOST_FILES:
        raise InputError(f"{folder}: holds more than the limit of {MOST_FILES} files")
    if not files:
        raise InputError(f"{folder}: holds no files")
    return sorted(files, key=_natural)


def _walk(folder: Path) -> Iterator[Path]:
    def refuse(error: OSError) -> None:
        raise InputError(f"{error.filename}: cannot be read: {error.strerror}") from error

    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [
            name
            for name in folders
            if not name.startswith((".", "$", "__MACOSX", "System Volume", "lost+found"))
            and not os.path.exists(Path(parent, name, _STORE))
        ]
        yield from filter(Path.is_file, (Path(parent, name) for name in names if not name.startswith(".")))


def in_meant_order(paths: Sequence[Path]) -> list[Path]:
    """Undoes a shell's sorting, which puts rec-10 before rec-2. An order that was typed stays."""
    names = list(map(str, paths))
    letters = [re.sub(r"[\W_]", "", name).casefold() for name in names]  # as most locales sort
    by_shell = names == sorted(set(names)) or letters == sorted(set(letters))
    return sorted(paths, key=_natural) if by_shell and len(paths) > 1 else list(paths)


def _natural(path: Path) -> list[list[str | int]]:
    return [
        [int(part) if index % 2 else part for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]
        for name in (*path.parent.parts, path.stem, path.suffix)
    ]
