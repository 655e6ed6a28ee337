"""What each key of a section means: the text that stands under it in the source.

pydantic can gather these itself, but it does so at import, which costs every command a fifth of its start.
"""

import ast
import inspect
import sys
from functools import cache
from itertools import pairwise

from pydantic import BaseModel


def meanings(section: type[BaseModel]) -> dict[str, str]:
    """By the key as it is typed. A key without an explanation is left out."""
    written: dict[str, str] = {}
    for base in reversed(section.__mro__):
        if issubclass(base, BaseModel) and base is not BaseModel:
            written |= _written_in(base.__module__).get(base.__name__, {})
    return {
        field.alias or name: meaning
        for name, field in section.model_fields.items()
        if (meaning := field.description or written.get(name))
    }


@cache
def _written_in(module: str) -> dict[str, dict[str, str]]:
    """By class and by field."""
    found: dict[str, dict[str, str]] = {}
    for node in ast.parse(inspect.getsource(sys.modules[module])).body:
        if isinstance(node, ast.ClassDef):
            for pair in pairwise(node.body):
                match pair:
                    case ast.AnnAssign(ast.Name(name)), ast.Expr(ast.Constant(str(text))):
                        found.setdefault(node.name, {})[name] = inspect.cleandoc(text)
    return found
