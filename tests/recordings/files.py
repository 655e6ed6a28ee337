"""WAV files as recorders write them, built by hand from the layouts of their chunks."""

import struct

import numpy as np

from tests.commands import noisepost

RATE = 16000
FULL_SCALE = "--full-scale", 120


def tone(*parts, rate=RATE):
    """1 kHz, from pairs of seconds and level at a full scale of 120 dB."""
    peaks = np.concatenate([np.full(round(s * rate), 2**0.5 * 10 ** (db / 20 - 6)) for s, db in parts])
    return peaks * np.sin(2 * np.pi * 1000 * np.arange(peaks.size) / rate)


def chunk(name, content):
    return name + struct.pack("<I", len(content)) + content + b"\0" * (len(content) % 2)


def info(**entries):
    return chunk(
        b"LIST", b"INFO" + b"".join(chunk(k.encode(), v.encode() + b"\0") for k, v in entries.items())
    )


def bext(time, description=""):
    return chunk(b"bext", description.encode().ljust(320, b"\0") + time.encode().ljust(282, b"\0"))


def wav(path, samples, before=b"", after=b"", stated_s=None, rate=RATE):
    """`stated_s` is the length that the header gives, if not the true one."""
    data = np.rint(np.asarray(samples) * 32768).astype("<i2").tobytes()
    head = b"WAVE" + chunk(b"fmt ", struct.pack("<HHIIHH", 1, 1, rate, 2 * rate, 2, 16)) + before
    stated = len(data) if stated_s is None else round(stated_s * rate) * 2
    whole = len(head) + 8 + stated + len(after) * (stated_s is None)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(
        b"RIFF" + struct.pack("<I", whole) + head + b"data" + struct.pack("<I", stated) + data + after
    )
    return path


def site(folder, text="", zone="America/New_York", name="site.yaml"):
    (folder / name).write_text(
        f"station: {{id: t, timezone: {zone}}}\nmicrophone: {{full_scale_db: 120}}\n{text}"
    )
    return "--config", folder / name


def summary(*arguments):
    return noisepost("analyze", *arguments, "--json").messages()[-1]


def refusal(*arguments):
    result = noisepost("analyze", *arguments)
    assert (result.status, len(result.err.splitlines())) == (2, 1), result.err
    return result.err
