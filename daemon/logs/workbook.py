"""A workbook's sheets as files of text, so that they are read like any other log."""

import json
import subprocess
import sys
import zipfile
from collections.abc import Sequence
from pathlib import Path

from daemon.common.errors import InputError, StationError
from daemon.logs.file import NotALog, first_bytes, quoted
from daemon.logs.options import pasteable

MAX_FILE_MB = 100
MAX_UNPACKED_MB = 1000
MAX_MEMORY_MB = 2000
_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_WAY_OUT = "save the sheet as CSV, which has no limit"


def is_workbook(path: Path) -> bool:
    return first_bytes(path).startswith((_ZIP, _OLE))


def unpack_sheets(book: Path, folder: Path, wanted: Sequence[str]) -> dict[str, Path]:
    """Copies the wanted sheets, or else all, into `folder`. A sheet is wanted by its name or its number."""
    _check_size(book)
    keys = [name.strip().casefold() for name in wanted]
    script = Path(__file__).with_name("workbook_child.py")
    arguments = [str(script), str(book), str(folder), str(MAX_MEMORY_MB * 10**6), *keys]
    child = subprocess.run([sys.executable, "-P", *arguments], capture_output=True, text=True, check=False)
    if child.returncode:
        raise _failure(book, child.returncode, child.stderr)
    names: list[str] = json.loads(child.stdout)
    by_key = {key: at for at in range(1, len(names) + 1) for key in (str(at), f"#{at}")}
    by_key |= {name.strip().casefold(): at for at, name in enumerate(names, 1)}
    for name, key in zip(wanted, keys, strict=True):
        if key not in by_key:
            raise InputError(f"{book}: has no sheet {quoted(name)}; give {pasteable('--sheet', names)}")
    numbers = [by_key[key] for key in keys] or range(1, len(names) + 1)
    return {names[number - 1]: folder / str(number) for number in numbers}


def _check_size(book: Path) -> None:
    if book.stat().st_size > MAX_FILE_MB * 10**6:
        raise InputError(f"{book}: larger than the limit of {MAX_FILE_MB} MB for a workbook; {_WAY_OUT}")
    try:
        with zipfile.ZipFile(book) as archive:
            unpacked_bytes = sum(part.file_size for part in archive.infolist())
    except zipfile.BadZipFile:
        return  # the older format, or damage that reading will report
    if unpacked_bytes > MAX_UNPACKED_MB * 10**6:
        raise InputError(f"{book}: unpacks to more than the limit of {MAX_UNPACKED_MB} MB; {_WAY_OUT}")


def _failure(book: Path, status: int, complaint: str) -> Exception:
    last_line = complaint.strip().rpartition("\n")[2]
    if status < 0 or last_line.startswith("MemoryError") or "limit exceeded" in last_line:
        return InputError(
            f"{book}: a sheet needs more than the limit of {MAX_MEMORY_MB} MB of memory; delete any stray "
            f"cell far from the table, or {_WAY_OUT}"
        )
    if last_line.startswith(("OSError", "ModuleNotFoundError")):
        return StationError(f"{book}: could not be unpacked: {last_line}")
    if "password" in last_line.lower():
        return InputError(f"{book}: is protected by a password; save it without one")
    return NotALog(
        f"{book}: is an archive or a damaged workbook; unpack it, or open it and save the sheet as CSV"
    )
