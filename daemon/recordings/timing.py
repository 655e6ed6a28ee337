"""When each file of a recording began, with what had to be assumed to say so."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from itertools import pairwise

from daemon.common.dates import DateOrder
from daemon.common.errors import InputError
from daemon.common.formats import elapsed
from daemon.common.typed_times import AmbiguousDate
from daemon.common.zones import zone_with_offset
from daemon.recordings.audio_files import AudioFile
from daemon.recordings.notes import OwnTime, own_time

# Recorders note whole seconds, and some only even ones, so a shorter overlap is none.
LEAST_OVERLAP_S = 1.999
_FIRST_SET_YEAR = 2001  # a clock that was never set starts in 1970, 1980 or 2000
_END_TO_END = "to play them one after another"


@dataclass(frozen=True)
class Dating:
    """What the user says about the recorder's clock."""

    zone: tzinfo = UTC
    start: datetime | None = None  # of the first file, whatever that says itself
    date_order: DateOrder | None = None
    insist: bool = True  # refuse own times that cannot be right, rather than do without them
    in_folder: bool = False  # then a file without a time, among those with one, is a stray


class Timing:
    """`moments` is empty if the files play end to end. Otherwise it has one for each, in order."""

    def __init__(self, files: Sequence[AudioFile], dating: Dating) -> None:
        self.files = list(files)
        self.moments: list[datetime] = []
        self.began = dating.start
        self.assumed: list[str] = []
        self.warnings: list[str] = []
        self._dating = dating
        try:
            self._use_own_times()
        except _Unusable as error:
            if dating.insist and not dating.start:
                raise InputError(f"{error.cause}; {error.remedy}") from None
            self.warnings.append(f"{error.cause}, so the files' own times are not used")

    def _use_own_times(self) -> None:
        times = self._own_times()
        if not times:
            return
        ordered = sorted(
            zip(self._with_zones(times), self.files, strict=True), key=lambda pair: pair[0].timestamp()
        )
        for earlier, later in pairwise(ordered):
            _check_apart(*earlier, *later)
        self.moments, self.files = [moment for moment, _ in ordered], [file for _, file in ordered]
        first, start = self.moments[0], self._dating.start
        sources = " or ".join(dict.fromkeys(time.source for time in times))
        if start:
            kept = ", and the times between the files are kept" * (len(times) > 1)
            if start.timestamp() != first.timestamp():
                self.assumed.append(
                    f"The given start replaces {first:%F %T} from the file's {sources}{kept}."
                )
        elif first.year < _FIRST_SET_YEAR:
            self.warnings.append(
                f"{self.files[0].path}: its {sources} says {first:%F %T}, so the recorder's clock was not set"
            )
        else:
            self.began = first
            unzoned = any(not time.moment.tzinfo for time in times)
            zone = f", read as {self._dating.zone} time; --timezone changes that" if unzoned else ""
            self.assumed.append(
                f"{'Each' if len(times) > 1 else 'The'} file's time is from its {sources}{zone}."
            )

    def _own_times(self) -> list[OwnTime]:
        times = {file: self._own_time(file) for file in self.files}
        known = [time for time in times.values() if time]
        if not known or _count_files(known):
            return []
        if strays := [file for file, time in times.items() if not time]:
            others = f", nor have {len(strays) - 1} more files" * (len(strays) > 1)
            cause = f"{strays[0].path}: has no time in its name or header{others}, but the rest have"
            if not self._dating.in_folder:
                raise _Unusable(cause, f"name it like 20260331_221500.wav, or give --start {_END_TO_END}")
            self.warnings.append(f"{cause}; left out")
            self.files = [file for file, time in times.items() if time]
        return known

    def _own_time(self, file: AudioFile) -> OwnTime | None:
        try:
            return own_time(file, self._dating.zone, self._dating.date_order)
        except AmbiguousDate:
            raise _Unusable(
                f"{file.path}: the date in its name could be day-first or month-first",
                "give --date-order dmy or --date-order mdy",
            ) from None

    def _with_zones(self, times: list[OwnTime]) -> list[datetime]:
        """A clock without a zone is taken to follow summer time, unless it shows an hour that was skipped."""
        zone = self._dating.zone
        local = sorted(time.moment.replace(tzinfo=zone) for time in times if not time.moment.tzinfo)
        skipped = [each for each in local if each != each.astimezone(UTC).astimezone(zone)]
        if skipped:
            zone = timezone(local[0].utcoffset() or timedelta())
            self.warnings.append(
                f"{skipped[0]:%F %R} was skipped by a clock change, so the recorder is taken to keep {zone}"
            )
        elif local and len({each.replace(fold=fold).utcoffset() for each in local for fold in (0, 1)}) > 1:
            self.warnings.append(
                f"the clocks of {zone} changed during the recording. If the recorder's did not, "
                f"give --timezone {zone_with_offset(local[0])}"
            )
        return [time.moment.replace(tzinfo=time.moment.tzinfo or zone) for time in times]


class _Unusable(Exception):
    def __init__(self, cause: str, remedy: str) -> None:
        self.cause, self.remedy = cause, remedy


def _count_files(times: list[OwnTime]) -> bool:
    """Whether names like 20260331_0001 and 20260331_0002 number the files, and give no time of day."""
    numbers = sorted({time.number for time in times if time.number is not None})
    unbroken = all(later - earlier == 1 for earlier, later in pairwise(numbers))
    return all(time.number is not None for time in times) and unbroken and numbers != [0] and numbers[0] < 60


def _check_apart(began: datetime, earlier: AudioFile, moment: datetime, later: AudioFile) -> None:
    """A little overlap is a recorder's pre-roll. Much is a copy, a second microphone, or an editor's time."""
    overlap_s = min(began.timestamp() + earlier.length_s - moment.timestamp(), later.length_s)
    much = overlap_s >= LEAST_OVERLAP_S and overlap_s > min(earlier.length_s, later.length_s) / 2
    if much or began.timestamp() == moment.timestamp():
        raise _Unusable(
            f"{later.path}: overlaps {earlier.path} by {elapsed(overlap_s)}, from {moment:%F %T}",
            f"analyze one microphone's files at a time, or give --start '{began:%F %T}' {_END_TO_END}",
        )
