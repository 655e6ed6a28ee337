"""The public clips: what each is, whether a shipped model may learn from it, and how it is played."""

import csv
import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import soundfile
from scipy import signal

from dsp.frame import Floats
from training.sounds.parts import RATE

FOLDER = Path(__file__).parents[2] / "shared" / "samples" / "labelled"
CITY = "background/city.flac"  # within the folder
HELD_OUT = 0  # one of the quarters

# The manifest's classes, by the kind that the model learns from them.
_CLASSES = {
    "impact": ("hammer", "door", "bang", "coupling"),
    "squeal": ("squeal", "flange"),
    "train": ("rail_passby",),
    "road-vehicle": ("road",),
    "horn": ("horn", "car_horn", "bell"),
    "alarm": ("alarm",),
    "voice": ("voice",),
    "animal": ("dog", "rooster", "bird", "insect"),
    "weather": ("rain", "waves", "thunder", "wind", "fire"),
    "aircraft": ("aircraft",),
    "machine": ("chainsaw", "engine", "idle", "clock"),
}
_CLASS_OF = {subject: name for name, subjects in _CLASSES.items() for subject in subjects}

# CC0, CC BY and the public domain, as the manifest spells them. BY-SA, BY-NC and BY-ND do not match.
_FREE = re.compile(
    r"(CC0|CC[ -]BY|Creative Commons (Zero|Attribution)|public domain)([ -]\d\.\d)?( Unported| \(ESC-10.*\))?"
)


@dataclass(frozen=True, slots=True)
class Clip:
    path: Path
    subject: str  # the manifest's class, such as `dog`
    recording: str  # clips that share one stay on one side of any split
    author: str
    licence: str
    collection: str
    seconds: float
    fade_s: float

    @property
    def taught_as(self) -> str:
        return _CLASS_OF[self.subject]

    @property
    def free(self) -> bool:
        return bool(_FREE.fullmatch(self.licence))

    @property
    def quarter(self) -> int:
        """Its side of every split. No feature, sound or setting may be chosen by the scores of `HELD_OUT`."""
        return hashlib.sha256(self.recording.encode()).digest()[0] % 4


def read_manifest(folder: Path) -> list[Clip]:
    with (folder / "manifest.csv").open(encoding="utf-8", newline="") as file:
        return [
            Clip(
                folder / row["file"],
                subject=row["class"],
                recording=row["recording"],
                author=row["author"],
                licence=row["licence"],
                collection=row["repo"],
                seconds=float(row["seconds"]),
                fade_s=float(row["fade_s"]),
            )
            for row in csv.DictReader(file)
        ]


@lru_cache(maxsize=8)
def samples_of(path: Path, rate: int = RATE) -> Floats:
    samples, file_rate = soundfile.read(path, always_2d=True)
    mono = samples.mean(axis=1)
    return signal.resample_poly(mono - mono.mean(), rate, file_rate)
