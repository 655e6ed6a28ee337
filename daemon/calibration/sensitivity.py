"""The sensitivity in force: from the last field calibration, or else from the site file."""

import json
import math
from dataclasses import dataclass, replace
from pathlib import Path

from daemon.calibration.calibration import AppliesTo, Calibration
from daemon.calibration.response_file import ResponseFile, read_response_file
from daemon.common.errors import InputError
from daemon.common.files import replacing
from daemon.common.json_text import to_json
from daemon.common.localtime import DAY_S, instant, midnight
from daemon.site.load import Site
from daemon.site.model import Microphone
from dsp.response import Response

# Beside the database and not only in it, so that a station with a damaged database still measures right.
FILE_NAME = "calibration.json"

ONE_PASCAL_DB = 20 * math.log10(1 / 20e-6)
SINE_CREST_DB = 10 * math.log10(2)
_LABORATORY_HOLDS_S = 366 * DAY_S


@dataclass(frozen=True)
class Sensitivity:
    full_scale_db: float
    basis: str  # calibrator, stated, datasheet or estimate
    response: Response | None = None
    reference_hz: float = 1000.0  # which the response leaves unchanged
    calibrated_at: float | None = None
    gain: dict[str, str] | None = None  # the mixer's controls at that time


def find_sensitivity(site: Site) -> Sensitivity | None:
    """A field calibration holds until the input or the site file's own figure is changed."""
    stated, response = stated_sensitivity(site)
    field = _read_calibration(site.settings.storage.directory)
    if field is None or field["applies_to"] != applies_to(site):
        return stated
    at = instant(field["at"])
    return Sensitivity(field["full_scale_db"], "calibrator", response, field["nominal_hz"], at, field["gain"])


def require_sensitivity(site: Site) -> Sensitivity:
    sensitivity = find_sensitivity(site)
    if sensitivity is None:
        raise InputError(f"{site.locate('microphone')}: {no_calibration(site)}")
    return sensitivity


def no_calibration(site: Site) -> str:
    return (
        f"microphone: there is no calibration. Run `noisepost calibrate {site.path}`, or give "
        "full_scale_db, sensitivity_dbfs, or sensitivity_mv_per_pa with full_scale_volts"
    )


def stated_sensitivity(site: Site) -> tuple[Sensitivity | None, Response | None]:
    microphone = site.settings.microphone
    try:
        file = read_response_file(microphone.calibration_file) if microphone.calibration_file else None
    except InputError as error:
        raise InputError(f"{site.locate('microphone', 'calibration_file')}: {error}") from error
    response = file.response if file else None
    stated = _stated(microphone, file)
    return stated and replace(stated, response=response), response


def _stated(microphone: Microphone, file: ResponseFile | None) -> Sensitivity | None:
    if microphone.full_scale_db is not None:
        return Sensitivity(microphone.full_scale_db, "stated", reference_hz=microphone.calibrator_frequency)
    if microphone.sensitivity_dbfs is not None:
        # A datasheet's 0 dBFS is a full-scale sine, whose rms is 3 dB under full scale.
        return Sensitivity(94 - microphone.sensitivity_dbfs + SINE_CREST_DB, "datasheet")
    dbv_per_pa = file.sensitivity_dbv_per_pa if file else None
    if microphone.sensitivity_mv_per_pa is not None:
        dbv_per_pa = 20 * math.log10(microphone.sensitivity_mv_per_pa / 1000)
    if dbv_per_pa is not None and microphone.full_scale_volts:
        full_scale_dbv = 20 * math.log10(microphone.full_scale_volts)
        return Sensitivity(ONE_PASCAL_DB + full_scale_dbv - dbv_per_pa, "datasheet")
    if file and file.estimated_full_scale_db is not None:
        return Sensitivity(file.estimated_full_scale_db, "estimate")
    return None


def applies_to(site: Site) -> AppliesTo:
    settings = site.settings
    stated = _stated(settings.microphone, None)
    return {
        "device": settings.input.device and settings.input.device.casefold(),
        "channel": settings.input.channel,
        "stated_full_scale_db": round(stated.full_scale_db, 2) if stated else None,
    }


def due_at(site: Site, calibrated_at: float | None) -> float:
    """When the field calibration or the laboratory's runs out, whichever is first."""
    microphone, zone = site.settings.microphone, site.settings.station.timezone
    laboratory = microphone.laboratory_calibration
    return min(
        math.inf if calibrated_at is None else calibrated_at + microphone.calibrate_every,
        math.inf if laboratory is None else midnight(laboratory, zone) + _LABORATORY_HOLDS_S,
    )


def save_calibration(directory: Path, calibration: Calibration) -> None:
    with replacing(directory / FILE_NAME) as file:
        file.write(f"{to_json(calibration)}\n".encode())


def _read_calibration(directory: Path) -> Calibration | None:
    path = directory / FILE_NAME
    try:
        calibration: Calibration = json.loads(path.read_bytes())
        instant(calibration["at"])
        if not math.isfinite(calibration["full_scale_db"] + calibration["nominal_hz"]):
            raise ValueError
        calibration.setdefault("applies_to", None)
        calibration.setdefault("gain", None)
        return calibration
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from error
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path}: is damaged; remove it and run `noisepost calibrate` again") from error
