"""The base of every section of a typed file, and how its mistakes are worded."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from daemon.common.errors import suggestion
from daemon.yaml_files.document import MAX_MISTAKES, Document, fold


class Section(BaseModel):
    """Keys, and the words of a `Literal`, match in any letter case. A key with no value is left out."""

    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True, str_max_length=2000)

    @model_validator(mode="before")
    @classmethod
    def _respell(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        fields = {fold(key): (key, annotation) for key, annotation in keys_of(cls).items()}
        respelt = {}
        for typed, value in data.items():
            key, annotation = fields.get(fold(typed), (typed, None))
            if value is not None or annotation is None:
                respelt[key] = _respell_words(value, annotation)
        return respelt


class KeyMistake(ValueError):
    """Raised by a check across several keys, to say on which key's line the mistake is."""

    def __init__(self, key: str, cause: str) -> None:
        super().__init__(cause)
        self.key = key


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    directory: Path = (info.context or {}).get("directory", Path())
    try:
        return directory / path.expanduser()
    except RuntimeError as error:
        raise ValueError(f"'{path}' names a home folder that does not exist") from error


# A relative path starts at the file that gives it.
FilePath = Annotated[Path, AfterValidator(_beside_file)]

# Lets a list of one be written without its brackets.
OneOrMore = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])


def keys_of(section: type[BaseModel]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in section.model_fields.items()}


def _members(annotation: Any) -> list[Any]:
    """A type and all the types inside it."""
    if get_origin(annotation) is Literal:
        return [annotation]
    return [annotation, *(member for argument in get_args(annotation) for member in _members(argument))]


def _respell_words(value: Any, annotation: Any) -> Any:
    literals = [member for member in _members(annotation) if get_origin(member) is Literal]
    words = {fold(str(word)): word for literal in literals for word in get_args(literal)}

    def respell(item: Any) -> Any:
        return words.get(fold(item), item) if isinstance(item, str) else item

    return [respell(item) for item in value] if isinstance(value, list) else respell(value)


SectionT = TypeVar("SectionT", bound=Section)


def validate(
    section: type[SectionT], data: Any, document: Document, place: Sequence[str | int] = ()
) -> SectionT | None:
    """The section, or None with every mistake noted in the document."""
    try:
        return section.model_validate(data, context={"directory": document.path.absolute().parent})
    except ValidationError as error:
        details = error.errors()[: max(MAX_MISTAKES + 1 - len(document.mistakes), 1)]
    causes = [_describe(section, detail) for detail in details]
    for where, cause in causes:
        # A misspelt key is one mistake, not an unknown key and a missing one.
        misspelt = bool(where) and any(
            other[:-1] == where[:-1] and text.endswith(f"did you mean {where[-1]}?") for other, text in causes
        )
        if not (misspelt and cause == _MISSING):
            document.note((*place, *where), cause)
    return None


_MISSING = "is required"
_EXPECTED = {
    "bool": "yes or no",
    "int": "a whole number",
    "float": "a number",
    "string_type": "text on one line",
    "path": "a path",
    "date": "a date such as 2026-03-31",
    "list": "a list, each item after `- `",
    "tuple": "a list, each item after `- `",
    "model": "a section of `key: value` lines",
    "dict": "a section of `key: value` lines",
}


def _describe(section: type[BaseModel], detail: ErrorDetails) -> tuple[tuple[str | int, ...], str]:
    kind, where, context = detail["type"], detail["loc"], detail.get("ctx", {})
    typed = f"'{detail['input'][:60]}' " if isinstance(detail["input"], str) else ""
    if kind == "missing":
        return where, _MISSING
    if kind == "extra_forbidden":
        return where, f"unknown key; {suggestion(str(where[-1]), keys_of(_section_at(section, where[:-1])))}"
    if kind == "value_error":
        cause = context["error"]
        return (*where, cause.key) if isinstance(cause, KeyMistake) else where, str(cause)
    if kind == "literal_error":
        return where, f"{typed}is not known; allowed: " + context["expected"].replace("'", "")
    for prefix, expected in _EXPECTED.items():
        if kind.startswith(prefix):
            return where, f"{typed}should be {expected}"
    return where, typed + detail["msg"].removeprefix("Input ").removeprefix("String ")


def _section_at(section: type[BaseModel], place: Sequence[str | int]) -> type[BaseModel]:
    for part in place:
        for member in _members(keys_of(section).get(str(part))):
            if isinstance(member, type) and get_origin(member) is None and issubclass(member, BaseModel):
                section = member
    return section
