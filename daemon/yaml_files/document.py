"""YAML as a technician means it: every scalar stays text, and every value knows its line.

YAML's own typing reads 22:00 as 1320, 0123 as 83 and `no` as false, so the models do the typing instead.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from daemon.common.errors import InputError
from daemon.common.formats import without_urls

MAX_DEPTH = 20
MAX_VALUES = 20_000  # after aliases are expanded
MAX_CHARACTERS = 500_000  # likewise
MAX_MISTAKES = 200  # that are worded and shown

Place = tuple[str | int, ...]

_NULLS = {"", "~", "null", "Null", "NULL"}
_SPACES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u200b": None, "\ufeff": None})
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_CURLY_QUOTED = re.compile("[\u201c\u201e\u2018](.*)[\u201d\u201c\u2019]")


def fold(key: str) -> str:
    """The spelling under which `Sample Rate`, `sample-rate` and `sample_rate` are one key."""
    return re.sub(r"[\s_-]+", "_", key.strip().casefold())


@dataclass
class Document:
    path: Path
    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    mistakes: list[tuple[int, str]] = field(default_factory=list)

    def line_of(self, place: Sequence[str | int]) -> int:
        """The line of a value or, if it is not in the file, of the nearest section that should hold it."""
        folded = tuple(fold(part) if isinstance(part, str) else part for part in place)
        while folded and folded not in self.lines:
            folded = folded[:-1]
        return self.lines.get(folded, 1)

    def note(self, place: Sequence[str | int], cause: str) -> None:
        names = ".".join(part for part in place if isinstance(part, str))
        self.mistakes.append((self.line_of(place), f"{names}: {cause}" if names else cause))

    def raise_mistakes(self) -> None:
        if self.mistakes:
            ordered = sorted(set(self.mistakes))
            lines = [
                f"{self.path}, line {line}: {without_urls(cause)}" for line, cause in ordered[:MAX_MISTAKES]
            ]
            more = [f"{self.path}: has more mistakes than these"] * (len(ordered) > MAX_MISTAKES)
            raise InputError("\n".join(lines + more))


def parse_yaml(text: str, path: Path) -> Document:
    text = text.translate(_SPACES)
    document = Document(path)
    try:
        document.data = _Builder(document, yaml.parse(text, yaml.BaseLoader)).build()
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_explain(error, text)}") from error
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{path}, line {line}: holds a control character") from error
    if document.data is None:
        raise InputError(f"{path}: is empty")
    if not isinstance(document.data, dict):
        raise InputError(f"{path}, line 1: expected lines of `key: value`, with a space after each colon")
    return document


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    problem = error.problem or ""
    # These are noticed only further down, so the place to show is where they began.
    unclosed = "quoted" in (error.context or "") or "simple key" in (error.context or "")
    mark = error.context_mark if unclosed else error.problem_mark
    index = mark.line if mark else 0
    lines = [*text.split("\n"), ""]
    if "\\t" in problem:
        return f"line {index + 1}: a tab; YAML takes only spaces here"
    for suspect in (index, max(index - 1, 0)):
        if re.match(r"[\s-]*\w+:[^\s/]", lines[suspect]):
            return f"line {suspect + 1}: a space is needed after the colon"
    if "mapping values" in problem:
        problem = "check the indentation, and put quotes around text that holds a colon"
    elif "block end" in problem:
        problem = "the indentation does not line up with the lines above"
    return f"line {index + 1}: not valid YAML: {problem}"


class _Builder:
    """Builds plain data straight from parser events, so that limits stop a runaway file at once."""

    def __init__(self, document: Document, events: Iterator[yaml.Event]) -> None:
        self._document = document
        self._events = events
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # with its values and characters
        self._values = self._characters = 0

    def build(self) -> Any:
        data = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._node(event, ())
                if data is not None and value is not None:
                    raise self._refusal(event, "a second document; remove the `---` above it")
                data = value if data is None else data
        return data

    def _node(self, event: Any, place: Place) -> Any:
        if len(place) > MAX_DEPTH:
            raise self._refusal(event, f"nested more than {MAX_DEPTH} deep")
        self._document.lines.setdefault(place, event.start_mark.line + 1)
        values, characters = self._values, self._characters
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._refusal(event, f"*{event.anchor} is not defined above; quote it if it is text")
            value, *size = self._anchors[event.anchor]
            self._count(event, *size)
            return value
        self._count(event, 1, len(getattr(event, "value", "")))
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._node(item, (*place, index)) for index, item in enumerate(self._children())]
        else:
            value = self._mapping(place)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - values, self._characters - characters)
        return value

    def _scalar(self, event: yaml.ScalarEvent) -> str | None:
        if _NOT_TEXT.search(event.value):
            raise self._refusal(event, "a backslash in double quotes makes a character that is not text")
        if not event.style and event.value in _NULLS:
            return None
        quoted = _CURLY_QUOTED.fullmatch(event.value)
        return str(quoted[1] if quoted else event.value).strip()

    def _mapping(self, place: Place) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        for event in self._children():
            if not isinstance(event, yaml.ScalarEvent) or _NOT_TEXT.search(event.value):
                raise self._refusal(event, "a key must be plain text")
            self._count(event, 0, len(event.value))
            here, line = (*place, fold(event.value)), self._line(event)
            if here in self._document.lines:
                first = self._document.lines[here]
                self._document.mistakes.append((line, f"{event.value}: already given on line {first}"))
                here = (*here, -line)  # keeps its children from being reported as repeats too
            self._document.lines[here] = line
            value = self._node(next(self._events), here)
            if event.value != "<<":
                mapping.setdefault(event.value.strip(), value)
                continue
            for source in value if isinstance(value, list) else [value]:
                if not isinstance(source, dict):
                    raise self._refusal(event, "<< takes a section to copy from")
                inherited = source | inherited
        return inherited | mapping

    def _children(self) -> Iterator[yaml.Event]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _count(self, event: yaml.Event, values: int, characters: int) -> None:
        self._values += values
        self._characters += characters
        if self._values > MAX_VALUES:
            raise self._refusal(event, f"more than {MAX_VALUES} values, counting what aliases repeat")
        if self._characters > MAX_CHARACTERS:
            raise self._refusal(event, f"more than {MAX_CHARACTERS} characters, counting what aliases repeat")

    def _refusal(self, event: yaml.Event, cause: str) -> InputError:
        return InputError(f"{self._document.path}, line {self._line(event)}: {cause}")

    @staticmethod
    def _line(event: yaml.Event) -> int:
        return event.start_mark.line + 1 if event.start_mark else 1
