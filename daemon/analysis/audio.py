"""Measures a recording as a station would have, with the calibration that suits each of its files."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import Any

from daemon.analysis.crew import has_spare_core, one_by_one, side_by_side
from daemon.analysis.inputs import Files, Input
from daemon.calibration.metering import Flagging
from daemon.calibration.sensitivity import Sensitivity, due_at, find_sensitivity, stated_sensitivity
from daemon.calibration.watcher import Watcher, watch_recording
from daemon.common.errors import InputError
from daemon.common.formats import elapsed
from daemon.measuring.locating import Locator, describe_dead, find
from daemon.measuring.record import MICROPHONE_DOUBTFUL, UNKNOWN_TIME, Origin, Record
from daemon.recordings.notes import OwnScale
from daemon.recordings.phone_files import PhoneFile
from daemon.recordings.recording import Recording, Second
from daemon.recordings.timing import Dating
from daemon.site.direction import Direction
from daemon.site.load import Site
from dsp.detail import Details
from dsp.direction.arrivals import Directions
from dsp.direction.finder import DirectionFinder
from dsp.direction.spectra import CrossSpectra
from dsp.frame import Samples
from dsp.front import Front, Scale, Sound
from dsp.readers import frame_of, new_readers
from dsp.samples import keep_scratch_memory

_SAME_DB = 0.1  # meters state their full scale to a tenth
_DEAD_S = 10
_UNDECIDED_S = 80  # by then the detector, which looks back a minute, has let go of a quiet second
_SHORTEST_SHARED_S = 120  # of a recording for which it pays to start more processes
# The most that a worker takes in a row. If every second has a lead-in, that is 24 MB, which fits the shelf.
_BATCH_S, _BATCH_SAMPLES = 20, 1_500_000

_Heard = tuple[Sound, Samples | None]  # and, with an array, every channel
_Found = tuple[CrossSpectra, Directions]


def open_recording(files: Files, site: Site | None, channel: int | None, dating: Dating) -> Recording:
    if channel is None:
        channel = site.settings.input.channel if site else 1
    array = _array_in_files(site) if site else None
    recording = Recording(files.paths, (channel, *(array.channels if array else ())), dating)
    if files.passed_over:
        recording.assumed.append(f"Only the audio is read; files of other kinds: {files.passed_over}.")
    return recording


def _array_in_files(site: Site) -> Direction | None:
    direction = site.settings.direction
    return direction if direction and direction.beside(site.settings.input.device).device is None else None


def _workers(array: Direction | None) -> list[Callable[[_Heard], Any]]:
    """The meter's readers, and last the array's, if there is one. None needs another's result."""
    workers: list[Callable[..., Any]] = [lambda heard, read=read: read(heard[0]) for read in new_readers()]
    if array:
        finder_at = lru_cache(maxsize=1)(lambda rate: DirectionFinder(rate, array.geometry.positions_m))
        workers.append(lambda heard: find(finder_at(heard[0].scale.sample_rate), heard[1][:, 1:]))
    return workers


class Audio:
    def __init__(self, recording: Recording, site: Site, full_scale_db: float | None) -> None:
        if full_scale_db is not None and not 0 <= full_scale_db <= 200:
            raise InputError(f"--full-scale: {full_scale_db:g} must be from 0 to 200 dB")
        self._recording, self._site, self._full_scale_db = recording, site, full_scale_db
        self._array = _array_in_files(site)
        self._warnings: list[str] = []
        self._assumed = recording.assumed
        self._heard_s = 0
        self._locator: Locator | None = None
        self._dead_s: Counter[int] = Counter()  # by their place in the array
        self._latest: Second
        self._ahead: deque[tuple[Second, _Found | None]] = deque()  # measured, and held back by the watcher
        scales = {recording.scale_of(file): file for file in reversed(recording.files)}
        self._sensitivities = {
            scale: self._sensitivity(scale, str(file.path)) for scale, file in scales.items()
        }
        self._note_doubts()

    def as_input(self) -> Input:
        recording, sensitivities = self._recording, self._sensitivities.values()
        rates = " and ".join(map(str, sorted({file.sample_rate for file in recording.files})))
        scales = dict.fromkeys(f"{each.full_scale_db:.2f} dB ({each.basis})" for each in sensitivities)
        corrected = ", corrected by the calibration file" * any(each.response for each in sensitivities)
        length_s = max(recording.length_s, 1)
        return Input(
            self._records(),
            Origin(time_known=recording.began is not None),
            lambda: self._heard_s / length_s,
            self._warnings,
            f"{rates} Hz, channel {recording.channels[0]}, full scale {' and '.join(scales)}{corrected}",
            next(iter(sensitivities)).full_scale_db if len(scales) == 1 else None,
            self._assumed,
            lambda: self._latest,
        )

    def _sensitivity(self, own: OwnScale | None, name: str) -> Sensitivity:
        """--full-scale comes first, then the file's own figure, then the site file's."""
        site, given_db = self._site, self._full_scale_db
        stated = Sensitivity(
            0, "stated", stated_sensitivity(site)[1], site.settings.microphone.calibrator_frequency
        )
        if given_db is not None:
            if own and abs(own.full_scale_db - given_db) > _SAME_DB:
                self._assumed.append(f"--full-scale replaces {own.full_scale_db:g} dB from {own.source}.")
            return replace(stated, full_scale_db=given_db)
        of_site = find_sensitivity(site)
        if own is None:
            if of_site:
                return of_site
            raise InputError(
                f"{name}: has no calibration. Give --full-scale DB (level = DB + 20 log10 rms), "
                "or --config with a site file that has microphone.full_scale_db"
            )
        self._assumed.append(f"The full scale of {own.full_scale_db:g} dB is from {own.source}.")
        if of_site and abs(of_site.full_scale_db - own.full_scale_db) > _SAME_DB:
            self._warnings.append(
                f"{name}: states a full scale of {own.full_scale_db:g} dB, so the site file's calibration "
                f"({of_site.full_scale_db:.1f} dB) is not used; --full-scale overrides both"
            )
            return Sensitivity(own.full_scale_db, "from the file")
        return replace(stated, full_scale_db=own.full_scale_db, basis="from the file")

    def _note_doubts(self) -> None:
        from_phone = {isinstance(file, PhoneFile): file for file in self._recording.files}
        if len(from_phone) > 1:
            self._warnings.append(
                f"{from_phone[True].path} and {from_phone[False].path} seem to come from different "
                "instruments, and one calibration cannot suit both"
            )
        if True in from_phone:
            self._assumed.append("The phone is taken to have kept one gain; most adjust it by themselves.")
        if self._site.settings.direction and not self._array:
            self._warnings.append(
                f"{self._site.locate('direction', 'device')}: the array is a device of its own, so the "
                "files give no directions; leave direction.device out if the files hold its channels"
            )

    def _records(self) -> Iterator[Record]:
        watcher, doubted_s = Watcher(self._site.settings.microphone.noise_floor_db, live=False), 0
        causes: dict[str, str] = {}
        for record in watch_recording(watcher, self._measured()):
            self._latest, found = self._ahead.popleft()
            if MICROPHONE_DOUBTFUL in record.flags:
                doubted_s += 1
                causes |= {doubt.sign: doubt.text for doubt in watcher.doubts}
            yield self._located(record, self._latest.take.sample_rate, found)
        if doubted_s:
            why = "; ".join(causes.values())
            self._warnings.append(
                f"for {elapsed(doubted_s)} the microphone is doubted, and nothing is within: {why}"
            )
        self._finish()

    def _located(self, record: Record, rate: int, found: _Found | None) -> Record:
        """This comes last, since the array remembers only the seconds just before the detector's."""
        if not self._array or not found:
            return record
        if not self._locator or self._locator.finder.sample_rate != rate:
            self._locator = Locator(rate, self._array.geometry.positions_m, self._array.arcs)
        record = self._locator.add_found(record, *found)
        self._dead_s.update(self._locator.dead)
        return record

    def _measured(self) -> Iterator[tuple[Record, Samples]]:
        flags = frozenset(() if self._recording.began else {UNKNOWN_TIME})
        is_shared = has_spare_core() and not 0 < self._recording.length_s < _SHORTEST_SHARED_S
        read = side_by_side if is_shared else one_by_one
        details = Details(_UNDECIDED_S)
        rate = max(file.sample_rate for file in self._recording.files)
        keep_scratch_memory(rate)  # before the workers start, so that they do too
        in_a_row = max(1, min(_BATCH_S, _BATCH_SAMPLES // (rate * len(self._recording.channels))))
        for (sound, _), (second, flagging), results in read(_workers(self._array), self._sounds(), in_a_row):
            self._ahead.append((second, results.pop() if self._array else None))
            self._heard_s += 1
            frame, envelope = frame_of(sound, results)
            yield flagging.record(frame, second.start, flags, details(sound, envelope)), second.samples[:, 0]

    def _sounds(self) -> Iterator[tuple[_Heard, tuple[Second, Flagging]]]:
        site = self._site
        for take, seconds in groupby(self._recording.seconds(), lambda second: second.take):
            sensitivity = self._sensitivities[take.scale]
            scale = Scale(take.sample_rate, sensitivity.full_scale_db)
            front = Front(scale, sensitivity.response, sensitivity.reference_hz)
            noise_floor_db = site.settings.microphone.noise_floor_db
            flagging = Flagging(sensitivity, noise_floor_db, due_at(site, sensitivity.calibrated_at))
            for second in seconds:
                heard = front(second.samples[:, 0]), second.samples if self._array else None
                yield heard, (second, flagging)

    def _finish(self) -> None:
        self._warnings[:0] = self._recording.warnings
        if gap_s := self._recording.gap_s:
            self._assumed.append(f"Gaps between the files, {elapsed(gap_s)} in all, count as not measured.")
        dead = [
            index for index, dead_s in sorted(self._dead_s.items()) if dead_s >= min(_DEAD_S, self._heard_s)
        ]
        if dead and self._array:
            channels = self._array.channels
            said = describe_dead([channels[index] for index in dead], len(channels))
            self._warnings.append(f"for {elapsed(max(self._dead_s.values()))}, {said}")
