"""From a file on disk to a document."""

from pathlib import Path

from daemon.common.text import read_text
from daemon.yaml_files.document import Document, parse_yaml

MAX_BYTES = 256 * 1024


def read_yaml(path: Path) -> Document:
    return parse_yaml(read_text(path, MAX_BYTES), path)
