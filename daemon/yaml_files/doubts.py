"""Places where a typed file was read, but perhaps not as its author meant."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice, pairwise
from pathlib import Path

import yaml

from daemon.common.encodings import CODE_PAGES, detect_encoding
from daemon.common.formats import without_urls
from daemon.yaml_files.document import fold
from daemon.yaml_files.reading import MAX_BYTES

_FREE_TEXT = {
    "id", "name", "title", "location", "operator", "source", "notes", "citation", "device",
    "model", "serial", "calibrator", "windscreen", "username", "station",
}  # fmt: skip
_MOST_LINES = 5


def typing_doubts(path: Path, text: str) -> list[str]:
    """`text` is what was read from the file, and is valid YAML."""
    found = [*islice(_guessed_encoding(path, text), _MOST_LINES), *_cut_by_comments(text)]
    return [f"{path}, line {line}: {without_urls(doubt)}" for line, doubt in found]


def _guessed_encoding(path: Path, text: str) -> Iterator[tuple[int, str]]:
    with suppress(OSError), path.open("rb") as file:
        data = file.read(MAX_BYTES)
        encoding = detect_encoding(data)
        if encoding not in CODE_PAGES and not encoding.startswith("utf-8"):
            return
        for number, (raw, line) in enumerate(zip(data.splitlines(), text.split("\n"), strict=False), start=1):
            typed = line.partition(" #")[0].strip()
            if typed.isascii() or typed.startswith("#"):
                continue
            if encoding in CODE_PAGES:
                yield number, f"not UTF-8, so it was read as {CODE_PAGES[encoding][0]}: {typed}"
            elif raw.decode(errors="ignore").encode() != raw:
                yield number, f"has a byte that is not UTF-8, which was read as Windows-1252: {typed}"


def _cut_by_comments(text: str) -> Iterator[tuple[int, str]]:
    """People put a space after the # of a comment, and none after that of `Flat #4`."""
    text = text.replace("\u00a0", " ")
    key = ""
    with suppress(yaml.YAMLError):
        for before, token in pairwise(yaml.scan(text)):
            if isinstance(before, yaml.KeyToken) and isinstance(token, yaml.ScalarToken):
                key = token.value
            elif isinstance(token, yaml.ValueToken) or (isinstance(token, yaml.ScalarToken) and token.plain):
                value = token.value if isinstance(token, yaml.ScalarToken) else ""
                rest = text[token.end_mark.index : token.end_mark.index + 200].partition("\n")[0].rstrip()
                is_text = fold(key) in _FREE_TEXT and re.match(r" +#\w| # \d" if value else r" #\d", rest)
                if is_text or (value[:1].isalpha() and re.match(r" #\d", rest)):
                    whole = (value + rest).strip().replace("'", "''")
                    yield (
                        token.end_mark.line + 1,
                        f"{key}: `#` begins a comment, so `{rest.strip()}` is left out. "
                        f"If it belongs to the value, use quotes: {key}: '{whole}'",
                    )
