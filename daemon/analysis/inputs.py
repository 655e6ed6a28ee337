"""What `analyze` is given, audio or level logs, as records."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from daemon.calibration.metering import Metering
from daemon.calibration.sensitivity import Sensitivity, due_at, find_sensitivity, stated_sensitivity
from daemon.common.errors import InputError
from daemon.measuring.record import UNKNOWN_TIME, Origin, Record
from daemon.recordings.audio_files import Recording, is_audio
from daemon.site.load import Site


@dataclass(frozen=True)
class Input:
    records: Iterator[Record]
    origin: Origin
    share_read: Callable[[Record], float]
    warnings: list[str]  # complete once the records are read
    description: str
    full_scale_db: float | None = None


def holds_audio(paths: Sequence[Path]) -> bool:
    kinds = {is_audio(path): path for path in paths}
    if len(kinds) > 1:
        raise InputError(f"{kinds[False]}: is not audio, but {kinds[True]} is; analyze them one at a time")
    return True in kinds


def audio_input(
    paths: Sequence[Path], site: Site, full_scale_db: float | None, start: datetime | None, channel: int
) -> Input:
    recording = Recording(paths, channel)
    sensitivity = _sensitivity(paths[0], site, full_scale_db)
    noise_floor_db = site.settings.microphone.noise_floor_db
    metering = Metering(
        recording.sample_rate, sensitivity, noise_floor_db, due_at(site, sensitivity.calibrated_at)
    )
    first = round(start.timestamp()) if start else 0
    length_s = max(recording.frames / recording.sample_rate, 1)
    return Input(
        metering.recording(recording.blocks(), first, frozenset(() if start else {UNKNOWN_TIME})),
        Origin(time_known=start is not None),
        lambda record: (record.end - first) / length_s,
        recording.warnings,
        f"{recording.sample_rate} Hz, channel {channel}, full scale {sensitivity.full_scale_db:.2f} dB "
        f"({sensitivity.basis})" + (", corrected by the calibration file" if sensitivity.response else ""),
        sensitivity.full_scale_db,
    )


def _sensitivity(path: Path, site: Site, full_scale_db: float | None) -> Sensitivity:
    if full_scale_db is not None:
        if not 0 <= full_scale_db <= 200:
            raise InputError(f"--full-scale: {full_scale_db:g} must be from 0 to 200 dB")
        reference_hz = site.settings.microphone.calibrator_frequency
        return Sensitivity(full_scale_db, "stated", stated_sensitivity(site)[1], reference_hz)
    if sensitivity := find_sensitivity(site):
        return sensitivity
    raise InputError(
        f"{path}: has no calibration. Give --full-scale DB (level = DB + 20 log10 rms), "
        "or --config with a site file that has microphone.full_scale_db"
    )


def log_input(
    paths: Sequence[Path],
    zone: ZoneInfo | None,
    start: datetime | None,
    date_order: Literal["dmy", "mdy"] | None,
    stamp: Literal["start", "end"] | None,
) -> tuple[Input, tzinfo]:
    """The log, and the time zone that it is read in."""
    from daemon.logs.log import Logs
    from daemon.logs.options import LogOptions

    log = Logs(paths, LogOptions(site_zone=zone, date_order=date_order, stamp=stamp, start=start))
    columns = ", ".join(
        name if name == meaning else f"{name} as {meaning}"
        for name, meaning in list(log.columns.items())[:12]
    )
    more = f" and {len(log.columns) - 12} more" if len(log.columns) > 12 else ""
    return Input(
        log.records(),
        Origin(log.step_s, has_events=False, time_known=log.time_known),
        lambda record: log.position_bytes / max(log.size_bytes, 1),
        log.warnings,
        f"level log in steps of {log.step_s} s; read {columns}{more}",
    ), log.timezone
