"""What a recorder noted about a file, in its name or its header: when it began, and its full scale."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, tzinfo

from daemon.common.dates import DateOrder
from daemon.common.typed_times import AmbiguousDate, parse_moment
from daemon.recordings.audio_files import AudioFile

_HOUR = r"(?P<H>[0-2]\d|(?<= )\d(?=[.:h]))"
_CLOCK = _HOUR + r"[-_.: h]?(?P<M>[0-5]\d)[-_.: m]?(?P<S>[0-5]\d)"
_SHORT_CLOCK = _HOUR + r"(?P<mark>[-.:h]?)(?P<M>[0-5]\d)"
_BETWEEN = r"(?:[-_ .,t$]{0,3}| at | um )"
_YEAR_FIRST = r"(?P<date>(?:19|20)\d\d[-_.]?[01]\d[-_.]?[0-3]\d)"
_YEAR_LAST = r"(?P<date>[0-3]?\d[-_.][0-3]?\d[-_.]20\d\d)"
_ZONE = r"(?:[-_ ](?=utc))?(?P<zone>z(?![a-z])|utc(?:[-+]\d\d?(?::?\d\d)?)?|\+[01]\d:?[034][05])?"
_AFTER = r"(?:\d{3})?(?!\d)s?(?P<half> ?[ap]m\b)?" + _ZONE
_NAMES = tuple(
    re.compile(rf"(?<!\d){pattern}", re.IGNORECASE)
    for pattern in (
        rf"(?P<date>\d{{8}})T{_CLOCK}(?P<zone>[-+][01]\d[034][05])(?!\d)",  # ISO 8601
        rf"{_YEAR_FIRST}{_BETWEEN}{_CLOCK}{_AFTER}",  # Song Meter, AudioMoth, phones
        rf"{_YEAR_LAST}{_BETWEEN}{_CLOCK}{_AFTER}",
        rf"(?P<short_date>\d\d[01]\d[0-3]\d)[-_]{_CLOCK}(?!\d)",  # Zoom
        rf"{_YEAR_FIRST}{_BETWEEN}{_SHORT_CLOCK}{_AFTER}",
        rf"{_YEAR_LAST}{_BETWEEN}{_SHORT_CLOCK}{_AFTER}",
    )
)
_AUDIOMOTH = re.compile(r"Recorded at ([\d:]{8}) (\d\d)/(\d\d)/(\d{4}) \((UTC[-+\d: ]*)\)")
_GUANO = re.compile(r"^Timestamp: *(.*)", re.MULTILINE)
_WAMD = re.compile(r"\x05\0.\0\0\0(\d{4}-\d\d-\d\d [\d:.]{8,12}(?:[-+]\d\d?:\d\d)?)", re.DOTALL)
_NTI_ZONE = re.compile(r"Time Zone: *(UTC[-+\d:]*)")
_NTI_SCALE = re.compile(r"0 ?dBFS *= *(\d{2,3}(?:\.\d+)?) ?dB ?SPL")
_NTI_NAME = re.compile(r"FS(\d{2,3}(?:[.,]\d+)?)dB[(_]?PK")
_SVANTEK = re.compile(r"Ch\.\d+: *(\d{2,3}(?:\.\d+)?) ?dB, *20 ?uPa")
_SVANTEK_CLOCK = re.compile(r"\d\d:\d\d:\d\d")
_BEXT_DESCRIPTION, _BEXT_TIME = slice(0, 256), slice(320, 338)  # EBU Tech 3285
_AGREE_S = 60


@dataclass(frozen=True, slots=True)
class OwnTime:
    moment: datetime  # without a zone, if the recorder gave none
    source: str
    number: int | None = None  # if the name's four digits could count the files instead


@dataclass(frozen=True, slots=True)
class OwnScale:
    full_scale_db: float
    source: str


def own_time(file: AudioFile, zone: tzinfo, date_order: DateOrder | None) -> OwnTime | None:
    """A header knows more than a name, unless they disagree: editing a file outdates its header."""
    named, noted = time_in_name(file.path.stem, date_order), next(_noted_times(file), None)
    if named is None or noted is None:
        return named or noted or _time_of_saving(file)
    moment = noted.moment
    readings = [moment, moment.astimezone(UTC), moment.astimezone(zone)] if moment.tzinfo else [moment]
    apart = [named.moment.replace(tzinfo=None) - each.replace(tzinfo=None) for each in readings]
    if min(map(abs, apart)).total_seconds() < _AGREE_S:
        # Pieces of one recording all keep its header, and only their names tell them apart.
        more = timedelta() if named.number is not None or not named.moment.second else min(apart, key=abs)
        return OwnTime(moment + more, noted.source)
    if named.number is not None:
        return noted
    file.warnings.append(
        f"{file.path}: its name says {named.moment:%F %T}, but its {noted.source} says {moment:%F %T}; "
        "using the name"
    )
    return OwnTime(named.moment.replace(tzinfo=named.moment.tzinfo or moment.tzinfo), named.source)


def time_in_name(name: str, date_order: DateOrder | None) -> OwnTime | None:
    """Raises AmbiguousDate for a day and month that could be swapped."""
    for match in (match for pattern in _NAMES for match in pattern.finditer(name)):
        parts = match.groupdict("")
        day = parts.get("date") or f"20{parts['short_date']}"
        zone = "utc" if name.startswith("PXL_") else parts.get("zone", "")  # a Pixel's videos
        clock = f"{parts['H']}:{parts['M']}:{parts.get('S', '00')}{parts.get('half', '')}"
        try:
            moment = parse_moment(f"{day} {clock} {zone}", order=date_order)
        except AmbiguousDate:
            raise
        except ValueError:
            continue
        # Six digits are a date only if they give one that has been: 310326 is not March 2031.
        if "date" in parts or moment <= datetime.now() + timedelta(days=2):
            return OwnTime(moment, "name", int(parts["H"] + parts["M"]) if parts.get("mark") == "" else None)
    return None


def _noted_times(file: AudioFile) -> Iterator[OwnTime]:
    for source, text in _noted_texts(file):
        with suppress(ValueError):
            yield OwnTime(parse_moment(text), source)


def _noted_texts(file: AudioFile) -> Iterator[tuple[str, str]]:
    comment, bext = _text(file, "comment"), _text(file, "bext")
    if match := _AUDIOMOTH.search(comment):
        clock, day, month, year, zone = match.groups()
        yield "AudioMoth comment", f"{year}-{month}-{day} {clock} {zone.replace(': ', ':0')}"
    if match := _GUANO.search(_text(file, "guan")):
        yield "GUANO timestamp", match[1].strip("\0\r ")
    if match := _WAMD.search(_text(file, "wamd")):
        yield "Song Meter timestamp", match[1]
    if match := re.fullmatch(r"(\d{4}).(\d\d).(\d\d)(\d\d).(\d\d).(\d\d)", bext[_BEXT_TIME]):
        zone = found[1] if (found := _NTI_ZONE.search(bext[_BEXT_DESCRIPTION])) else ""
        yield "bext header", "{}-{}-{} {}:{}:{} {}".format(*match.groups(), zone)
    if _SVANTEK.search(comment) and (match := _SVANTEK_CLOCK.search(comment)):
        yield "Svantek comment", f"{_text(file, 'date').strip(chr(0))} {match[0]}"
    if text := _text(file, "com.apple.quicktime.creationdate"):
        yield "creation date", text


def _time_of_saving(file: AudioFile) -> OwnTime | None:
    """MP4's own time. Android sets it when the recording stops, and any later export sets it again."""
    try:
        moment = parse_moment(_text(file, "creation_time"))
    except ValueError:
        return None
    if "com.android.version" in file.notes:
        return OwnTime(moment - timedelta(seconds=file.length_s), "time of saving, less the length")
    return OwnTime(moment, "time of creation, which may be that of a copy")


def own_scale(file: AudioFile, channel: int) -> OwnScale | None:
    """Both makers give the peak level of a full-scale sample, which is what `full_scale_db` means."""
    comment = _text(file, "comment")
    if match := _NTI_SCALE.search(_text(file, "bext")[_BEXT_DESCRIPTION] + comment):
        return OwnScale(float(match[1]), "the file's header")
    if match := _NTI_NAME.search(file.path.name):
        return OwnScale(float(match[1].replace(",", ".")), "the file's name")
    if len(ranges_db := _SVANTEK.findall(comment)) >= channel:
        return OwnScale(float(ranges_db[channel - 1]), "a Svantek comment; check it against the meter's LAeq")
    return None


def frames_of_notes(file: AudioFile) -> int:
    """A Svantek meter may put its settings in the first four samples, which would be heard as a click."""
    return 4 if _SVANTEK.search(_text(file, "comment")) else 0


def _text(file: AudioFile, key: str) -> str:
    return file.notes.get(key, b"").decode("latin-1")
