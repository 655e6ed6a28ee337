"""The `notify` section, of a site file or a fleet file: who is told what, without a broker."""

import re
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from daemon.yaml_files.names import Name
from daemon.yaml_files.schedule import TimeOfDay
from daemon.yaml_files.section import FilePath, KeyMistake, OneOrMore, Section

Kind = Literal["exceeded", "suspected", "faults", "summary"]


def checked_url(text: str) -> str:
    """A URL holds a password or a token, so no message repeats it."""
    if not re.fullmatch(r"[A-Za-z][\w+]{1,30}://[^\n]*", text):
        raise ValueError("should be one Apprise URL, which begins with its service, such as mailtos or ntfys")
    return text


class Recipient(Section):
    url: Annotated[str, AfterValidator(checked_url)] | None = Field(default=None, repr=False)
    """An Apprise URL."""
    url_file: FilePath | None = None
    """A file that holds the URL, which keeps its password out of the site file."""
    send: Annotated[tuple[Kind, ...], OneOrMore] = get_args(Kind)
    standards: Annotated[tuple[Name, ...], OneOrMore] = ()
    """Only alerts of these standards and limits. The default is all of them."""
    summary_at: TimeOfDay = 7 * 60
    max_per_hour: Annotated[int, Field(ge=1, le=3600)] = 12
    """Notices that come faster are gathered into one message."""

    @model_validator(mode="after")
    def _has_one_url(self) -> Self:
        if (self.url is None) == (self.url_file is None):
            raise KeyMistake("url", "give either url or url_file")
        if re.search(r"\w:/", str(self.url_file)):
            raise KeyMistake("url_file", "takes the name of a file; a URL goes under url")
        return self

    @property
    def address(self) -> str:
        """Stays the same when a password is corrected, so that what is waiting for it still goes."""
        return re.sub(r"(?<=://)([^:/]*):[^/]*@", r"\1@", self.url) if self.url else str(self.url_file)


def _entries(value: Any) -> list[Any]:
    entries = value if isinstance(value, list | tuple) else [value]
    return [{"url": entry} if isinstance(entry, str) else entry for entry in entries if entry is not None]


def _each_once(recipients: tuple[Recipient, ...]) -> tuple[Recipient, ...]:
    addresses = [recipient.address for recipient in recipients]
    for number, address in enumerate(addresses, start=1):
        if (first := addresses.index(address) + 1) < number:
            raise ValueError(f"entries {first} and {number} go to the same place; make them one")
    return recipients


Recipients = Annotated[
    tuple[Recipient, ...],
    Field(max_length=20),
    BeforeValidator(_entries, json_schema_input_type=list[Recipient | str] | Recipient | str),
    AfterValidator(_each_once),
]
