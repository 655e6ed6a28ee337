"""Writes test files and recordings, and runs `noisepost assess` on them."""

import numpy as np
import soundfile

from tests.commands import noisepost

RATE = 16000
FULL_SCALE_DB = 120


class Assessor:
    def __init__(self, folder):
        self.folder = folder

    def run(self, text, *flags):
        """Keys that are parted by ` / ` go on lines of their own."""
        path = self.folder / "test.yaml"
        path.write_text(text.replace(" / ", "\n") + "\n")
        return noisepost("assess", path, *flags)

    def all(self, text):
        return {verdict["metric"]: verdict for verdict in self.run(text, "--json").messages("verdict")}

    def __call__(self, text):
        (verdict,) = self.all(text).values()
        return verdict

    def outcome(self, text):
        """The value, and the status or the reasons."""
        verdict = self(text)
        return verdict["value"], " ".join(verdict["reasons"]) or verdict["status"]

    def error(self, text):
        result = self.run(text)
        assert (result.status, result.out) == (2, "")
        return result.err

    def record(self, name, *parts, hz=1000):
        """A tone in parts of (seconds, dB). Returns the keys that name it in a test file."""
        levels_db = np.concatenate([np.full(round(seconds * RATE), level_db) for seconds, level_db in parts])
        tone = np.sqrt(2) * np.sin(2 * np.pi * hz * np.arange(levels_db.size) / RATE)
        soundfile.write(
            self.folder / name,
            np.clip(tone * 10 ** ((levels_db - FULL_SCALE_DB) / 20), -1, 1),
            RATE,
            "PCM_24",
        )
        return f"recordings: [{name}] / full_scale_db: {FULL_SCALE_DB}"
