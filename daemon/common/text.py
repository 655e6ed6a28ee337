"""The one place where files that people typed or saved become text."""

import codecs
from pathlib import Path

from daemon.common.encodings import detect_encoding
from daemon.common.errors import InputError


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """What an older editor or a paste left in a UTF-8 file."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("stray", _as_windows_1252)


def read_text(path: Path, max_bytes: int) -> str:
    """A small text file, whole, with `\\n` line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(max_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    if len(data) > max_bytes:
        raise InputError(f"{path}: larger than the limit of {max_bytes // 1024} kB")
    encoding = detect_encoding(data)
    try:
        text = data.decode(encoding, "stray" if encoding.startswith("utf-8") else "strict")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: in an encoding that is not known; save it as UTF-8"
        ) from error
    if "\0" in text:
        raise InputError(f"{path}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").removesuffix("\x1a")
