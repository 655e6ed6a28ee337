"""One file with all that a station keeps, made while it runs; and the way back.

A backup is a ZIP without compression: a manifest, the settings' texts, and the storage folder under data/.
"""

import json
import os
import shutil
import sqlite3
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, suppress
from pathlib import Path, PurePosixPath
from typing import BinaryIO

from daemon import __version__
from daemon.calibration.sensitivity import FILE_NAME as CALIBRATION
from daemon.common.archives import is_odd, reading_zip
from daemon.common.errors import InputError, StationError
from daemon.common.files import replacing, sync_folder
from daemon.common.formats import printable
from daemon.site.load import Site
from daemon.storage.lock import LOCK_NAME, hold_store
from daemon.storage.new_clips import NEW_CLIPS
from daemon.storage.salvage import UNSALVAGED
from daemon.storage.schema import FILE_NAME, connect
from daemon.storage.sealing.key import KEY_FILES, KEY_MODE
from daemon.storage.store import CLIPS

Progress = Callable[[int, int], None]  # takes the bytes done, and those in all

_MANIFEST = "noisepost-backup.json"
_FORMAT = 1
_DATA, _SETTINGS = "data", "settings"
_STAGING = ".restoring"
_REPLACED = "replaced-"
_CHUNK = 1 << 20
_LOG_HEADER = 32  # it changes when SQLite begins its log again


def back_up(site: Site, target: Path, progress: Progress) -> int:
    """Returns the size. Each byte is read once, however often the station commits meanwhile."""
    directory = site.settings.storage.directory
    path = directory / FILE_NAME
    if not path.exists():
        raise InputError(f"{path}: nothing has been stored yet; `noisepost run` creates it")
    if directory.resolve() in target.resolve().parents:
        raise InputError(f"{target}: is inside {directory}; keep a backup somewhere else")
    if target.exists() and not (target.is_file() and _begins_like_a_backup(target)):
        raise InputError(f"{target}: exists and is not a backup, so it was left alone")
    total, done = sum(map(_size, [path, *_kept_files(directory)])), 0
    if not target.absolute().parent.is_dir():
        raise InputError(f"{target}: its folder does not exist")
    if total > (free := shutil.disk_usage(target.absolute().parent).free):
        raise StationError(f"{target}: needs {total / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB are free there")

    def add(file: BinaryIO, name: str) -> None:
        nonlocal done
        left = os.fstat(file.fileno()).st_size  # what it gains from now on is not chased
        with archive.open(zipfile.ZipInfo(f"{_DATA}/{name}"), "w", force_zip64=left > 2**30) as entry:
            while chunk := file.read(min(left, _CHUNK)):
                left -= len(chunk)
                done += entry.write(chunk)
                progress(done, total)

    def add_files(files: Iterable[Path]) -> None:
        for file in files:
            with suppress(FileNotFoundError), file.open("rb") as opened:  # retention may have taken it
                add(opened, file.relative_to(directory).as_posix())

    with replacing(target, 0o640) as output, zipfile.ZipFile(output, "w") as archive:
        manifest = {"backup": _FORMAT, "station": site.settings.station.id, "version": __version__}
        archive.writestr(zipfile.ZipInfo(_MANIFEST), json.dumps(manifest | {"made_s": int(time.time())}))
        for name, text in {Path(name).name: text for name, text in reversed(site.texts.items())}.items():
            archive.writestr(zipfile.ZipInfo(f"{_SETTINGS}/{name}"), text)
        # The clips go first: the database must know of any that retention takes before it is copied.
        clips = {file for file in _kept_files(directory) if file.parent.name == CLIPS}
        add_files(sorted(clips))
        # While a reader is open, SQLite keeps in its log every page that it changes in the database. So the
        # database, and then the log, make a consistent copy. Closing the file drops our lock, so it is last.
        with path.open("rb") as database, ExitStack() as reading:
            _hold_still(path, reading)
            # Those that it may have rows for, and what vouches for those that it has none for yet.
            newest = [file for file in _kept_files(directory) if file.parent.name in (CLIPS, NEW_CLIPS)]
            add_files(file for file in newest if file not in clips)
            add(database, FILE_NAME)
            is_steady = True
            with suppress(FileNotFoundError), open(f"{path}-wal", "rb", buffering=0) as log:
                header = os.pread(log.fileno(), _LOG_HEADER, 0)
                add(log, f"{FILE_NAME}-wal")
                is_steady = os.pread(log.fileno(), len(header), 0) == header
            if not is_steady or os.fstat(database.fileno()).st_ino != path.stat().st_ino:
                raise StationError(f"{path}: the station began a new file just then; run this again")
        add_files([file for file in _kept_files(directory) if file.parent.name not in (CLIPS, NEW_CLIPS)])
        archive.comment = _count(archive)
    return target.stat().st_size


def _count(archive: zipfile.ZipFile) -> bytes:
    """A ZIP has checksums for its files, but none for their list."""
    return f"{len(archive.infolist())} files".encode()


def _hold_still(path: Path, stack: ExitStack) -> None:
    try:
        connection = stack.enter_context(closing(connect(path, writable=False)))
        connection.execute("BEGIN")
        connection.execute("SELECT 1 FROM sqlite_master").fetchone()
    except sqlite3.Error as error:
        raise StationError(
            f"{path}: {error}; start the station, which mends it, and run this again"
        ) from error


def _kept_files(directory: Path) -> Iterator[Path]:
    """All but the database, and what only a running station needs."""
    for folder, folders, names in os.walk(directory):
        folders[:] = [name for name in folders if not name.startswith((".", _REPLACED))]
        for name in sorted(names):
            file = Path(folder, name)
            if not name.startswith((".", FILE_NAME)) and name != LOCK_NAME and file.is_file():
                yield file


def _size(file: Path) -> int:
    with suppress(FileNotFoundError):
        return file.stat().st_size
    return 0


def _begins_like_a_backup(file: Path) -> bool:
    with file.open("rb") as opened:
        head = opened.read(30 + len(_MANIFEST))
    return head.startswith(b"PK\3\4") and head.endswith(_MANIFEST.encode())


def restore(site: Site, source: Path, overwrite: bool, progress: Progress) -> Path | None:
    """Changes nothing until the whole backup has been read. Returns where the data that it replaced is."""
    directory = site.settings.storage.directory
    if not source.is_file():
        raise InputError(f"{source}: is not a file")
    if not _begins_like_a_backup(source):
        raise InputError(f"{source}: is not a backup that `noisepost backup` made")
    with reading_zip(source, "; nothing was changed") as archive:
        entries = _entries(archive, source, site, overwrite)
        with hold_store(directory):
            if not overwrite and any((directory / name).exists() for name in (FILE_NAME, UNSALVAGED)):
                raise InputError(
                    f"{directory}: already holds a station's data. With --overwrite it is moved into a "
                    "folder of its own, and the backup takes its place"
                )
            return _unpack(archive, entries, directory, progress)


def _entries(
    archive: zipfile.ZipFile, source: Path, site: Site, overwrite: bool
) -> dict[str, zipfile.ZipInfo]:
    """The files of the storage folder, by their paths in it."""
    listed = archive.infolist()
    if any(entry.compress_type for entry in listed) or sum(entry.file_size for entry in listed) > _size(
        source
    ):
        raise zipfile.BadZipFile("it would unpack to more than its own size")
    try:
        with archive.open(_MANIFEST) as file:
            manifest = json.loads(file.read(4096))
        made_by, station = manifest["backup"], printable(manifest["station"])
    except (KeyError, TypeError, ValueError, RecursionError):
        raise zipfile.BadZipFile("its manifest cannot be read") from None
    if made_by != _FORMAT:
        raise InputError(f"{source}: was made by a newer noisepost; upgrade this one first")
    if station != site.settings.station.id and not overwrite:
        raise InputError(
            f"{source}: is of the station '{station}', and {site.path} is of '{site.settings.station.id}'; "
            "--overwrite restores it all the same"
        )
    entries = {}
    for entry in listed:
        top, _, name = entry.filename.partition("/")
        odd = is_odd(entry) or entry.is_dir() or not name
        if entry.filename != _MANIFEST and (odd or top not in (_DATA, _SETTINGS) or name == LOCK_NAME):
            raise InputError(f"{source}: holds '{printable(entry.filename)[:200]}', which no backup does")
        if top == _DATA:
            entries[name] = entry
    if FILE_NAME not in entries:
        raise zipfile.BadZipFile("it holds no database")
    if archive.comment != _count(archive):
        raise zipfile.BadZipFile("its list of files is not as it was written")
    return entries


def _unpack(
    archive: zipfile.ZipFile, entries: dict[str, zipfile.ZipInfo], directory: Path, progress: Progress
) -> Path | None:
    staging = directory / _STAGING
    shutil.rmtree(staging, ignore_errors=True)
    total, done = sum(entry.file_size for entry in entries.values()), 0
    if total > (free := shutil.disk_usage(directory).free):
        raise InputError(
            f"{directory}: has {free / 1e6:,.0f} MB free, and the backup needs {total / 1e6:,.0f} MB"
        )
    try:
        for name, entry in entries.items():
            file = staging.joinpath(*PurePosixPath(name).parts)
            file.parent.mkdir(parents=True, exist_ok=True)
            file.touch(KEY_MODE if file.match(KEY_FILES) else 0o666, exist_ok=False)
            with archive.open(entry) as packed, file.open("wb") as unpacked:
                while chunk := packed.read(_CHUNK):
                    done += unpacked.write(chunk)
                    progress(done, total)
        try:
            connect(staging / FILE_NAME, writable=True).close()
        except sqlite3.Error as error:
            raise zipfile.BadZipFile(f"its database: {error}") from error
        os.sync()
        return _swap(staging, directory)
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _swap(staging: Path, directory: Path) -> Path | None:
    """The database goes out first and comes in last, so that it is never beside the other one's files."""
    new = sorted(staging.iterdir(), key=lambda file: file.name == FILE_NAME)
    old = sorted(
        {*directory.glob(f"{FILE_NAME}*"), *(directory / file.name for file in new), *_state_files(directory)}
    )
    old, replaced = [file for file in old if file.exists()], None
    if old:
        replaced = directory / f"{_REPLACED}{time.strftime('%Y%m%d-%H%M%S')}-{os.getpid()}"
        replaced.mkdir()
        for file in old:
            file.rename(replaced / file.name)
    for file in new:
        file.rename(directory / file.name)
    sync_folder(directory)
    return replaced


def _state_files(directory: Path) -> list[Path]:
    """What belongs to the data that is being replaced, even if the backup has no such file."""
    return [
        directory / CALIBRATION,
        directory / CLIPS,
        directory / NEW_CLIPS,
        *directory.glob(f"{UNSALVAGED}*"),
        *directory.glob(KEY_FILES),
    ]
