"""Reads a test file, with every mistake in it reported at once."""

from pathlib import Path

from daemon.attended.base import FieldTest
from daemon.attended.catalog import attended_test
from daemon.common.errors import InputError
from daemon.compliance.catalog import find_standard
from daemon.compliance.standard import Standard
from daemon.yaml_files.document import fold
from daemon.yaml_files.reading import read_yaml
from daemon.yaml_files.section import validate


def load_test(path: Path) -> tuple[Standard, FieldTest]:
    document = read_yaml(path)
    key = next((key for key in document.data if fold(key) == "use"), None)
    place = f"{path}, line {document.line_of(['use'])}"
    if key is None or not isinstance(document.data[key], str):
        raise InputError(f"{place}: a test file needs `use:` and a name from `noisepost standards`")
    try:
        standard = find_standard(document.data[key], lambda name: read_yaml(path.parent / name))
    except ValueError as error:
        raise InputError(f"{place}: use: {error}") from None
    test = validate(attended_test(standard), document.data | {key: standard.use}, document)
    document.raise_mistakes()
    assert test is not None
    return standard, test
