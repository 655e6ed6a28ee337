"""Reading a ZIP file that may be damaged, or made to do harm."""

import stat
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from io import BufferedReader, FileIO
from pathlib import Path

from daemon.common.errors import InputError
from daemon.common.formats import printable

_LONGEST_LIST_BYTES = 64_000_000  # the ZIP's list of files: room for 500,000 clips
_DAMAGED = (
    zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError, UnicodeError, OverflowError,
)  # fmt: skip


@contextmanager
def reading_zip(path: Path, outcome: str = "") -> Iterator[zipfile.ZipFile]:
    """Damage that is met meanwhile becomes one message, which ends with `outcome`."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such file")
    try:
        with _Bounded(FileIO(path)) as file, zipfile.ZipFile(file) as archive:
            yield archive
    except _DAMAGED as error:
        raise InputError(f"{path}: is damaged or cut short ({printable(error)[:300]}){outcome}") from error


def is_odd(entry: zipfile.ZipInfo) -> bool:
    """Whether it is a link, is hidden, or could be unpacked outside its folder."""
    parts = entry.filename.removesuffix("/").replace("\\", "/").split("/")
    return stat.S_ISLNK(entry.external_attr >> 16) or any(not part or part[0] == "." for part in parts)


class _Bounded(BufferedReader):
    """zipfile reads the list of files in one piece, however long a damaged file says that it is."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _LONGEST_LIST_BYTES:
            raise zipfile.BadZipFile(f"its list of files is over {_LONGEST_LIST_BYTES // 10**6} MB")
        return super().read(size)

    def seek(self, offset: int, whence: int = 0, /) -> int:
        if offset < 0 and not whence:
            raise zipfile.BadZipFile("a file lies before its beginning")
        return super().seek(offset, whence)
