"""What import-linter cannot see: a file, the clock or the terminal reached without an import of its own."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
_BUILT_IN = {"open", "print", "input", "__import__"}
_METHODS = {
    "now", "utcnow", "today", "open", "read_text", "read_bytes", "write_text", "write_bytes", "exists",
    "glob", "iterdir", "load", "loadtxt", "save", "fromfile", "tofile", "import_module",
}  # fmt: skip


def reaches_outside(source):
    called = [node.func for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Call)]
    return [
        ast.unparse(function)
        for function in called
        if getattr(function, "id", None) in _BUILT_IN or getattr(function, "attr", None) in _METHODS
    ]


@pytest.mark.parametrize("package", ["daemon/compliance", "dsp"])
def test_the_middle_calls_nothing_that_reaches_outside(package):
    found = {path.name: reaches_outside(path.read_text()) for path in (ROOT / package).rglob("*.py")}
    assert len(found) > 10
    assert {name: calls for name, calls in found.items() if calls and name != "shipped.py"} == {}


def test_such_calls_are_found():
    assert reaches_outside("print(1)\nx = datetime.now(zone)\nlen(x)") == ["print", "datetime.now"]


def test_the_daemon_has_no_loose_modules():
    assert {path.name for path in (ROOT / "daemon").glob("*.py")} == {"__init__.py", "__main__.py"}
