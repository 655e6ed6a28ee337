"""Reads a test file, with every mistake in it reported at once."""

from pathlib import Path

from daemon.compliance.attended.base import FieldTest
from daemon.compliance.catalog import find_standard
from daemon.compliance.standard import Standard
from daemon.errors import InputError
from daemon.site.section import validate
from daemon.site.yaml_file import fold, read_yaml


def load_test(path: Path) -> tuple[Standard, FieldTest]:
    document = read_yaml(path)
    key = next((key for key in document.data if fold(key) == "use"), None)
    place = f"{path}, line {document.line_of(['use'])}"
    if key is None or not isinstance(document.data[key], str):
        raise InputError(f"{place}: a test file needs `use:` and a name from `noisepost standards`")
    try:
        standard = find_standard(document.data[key], path.parent)
    except ValueError as error:
        raise InputError(f"{place}: use: {error}") from None
    assert standard.attended is not None
    test = validate(standard.attended(), document.data | {key: standard.use}, document)
    document.raise_mistakes()
    assert isinstance(test, FieldTest)
    return standard, test
