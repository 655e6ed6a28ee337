"""Checks an evidence bundle. Nothing in it is ever unpacked onto the disk."""

import hashlib
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, tzinfo
from pathlib import Path
from typing import Literal, TypedDict
from zoneinfo import ZoneInfo

from daemon.common.archives import is_odd, reading_zip
from daemon.common.errors import InputError
from daemon.common.formats import printable
from daemon.evidence.chain import Chain
from daemon.evidence.comparing import compare
from daemon.evidence.findings import ALL_TIME, Finding, Verification
from daemon.evidence.kept import KeptSeals, hold_against, read_kept
from daemon.storage.sealing.cells import TABLES, Cell, Content
from daemon.storage.sealing.contents import content_of, first_lines
from daemon.storage.sealing.seal import is_signed

FORMAT = 1
MANIFEST, SEALS = "manifest.json", "seals.jsonl"
_LARGEST_BYTES = 64_000_000  # of the manifest, a seal, or an hour of a table, which are read whole
_MOST_BYTES, _MOST_TIMES = 100_000_000, 300  # unpacked: so much, and so many times the file's size


class Manifest(TypedDict):
    type: Literal["bundle"]
    format: int
    station: str
    timezone: str
    start_s: int
    end_s: int
    last_seal: int
    last_hash: str
    withheld: list[str]
    files: dict[str, str]  # the SHA-256 of each


@dataclass(frozen=True, slots=True)
class Checked:
    manifest: Manifest
    zone: tzinfo
    verification: Verification


def cell_name(cell: Cell) -> str:
    return f"sealed/{cell.table}/{cell.hour}.jsonl"


def clip_name(event_id: str) -> str:
    return f"clips/{event_id}.flac"


def verify_bundle(path: Path, kept_file: Path | None = None) -> Checked:
    kept_seals = read_kept(kept_file) if kept_file else []
    with reading_zip(path) as archive:
        bundle = _Bundle(archive, path)
        manifest = bundle.manifest
        chain = Chain((manifest["start_s"], manifest["end_s"]))
        for line in bundle.seals():
            chain.add(line)
        chain.finish_with(manifest["last_seal"], manifest["last_hash"])
        kept = KeptSeals()
        if kept_file:
            kept = hold_against(chain, kept_seals, manifest["station"], kept_file, manifest["end_s"])
        verification = compare(chain, bundle, kept, bundle.file_differences(chain))
    with suppress(KeyError, ValueError, OSError):
        return Checked(manifest, ZoneInfo(manifest["timezone"]), verification)
    return Checked(manifest, UTC, verification)


class _Bundle:
    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive = archive
        self._entries = _entries(archive, path)
        self._digests: dict[str, str] = {}
        if MANIFEST not in self._entries:
            raise InputError(f"{path}: is not a bundle that `noisepost evidence` made: it has no {MANIFEST}")
        self.manifest = _manifest(self._read(MANIFEST), path)

    def seals(self) -> Iterator[bytes]:
        if SEALS in self._entries:
            with self._archive.open(SEALS) as file:
                while line := file.readline(_LARGEST_BYTES):
                    yield line

    def file_differences(self, chain: Chain) -> Iterator[Finding]:
        manifest, files = self.manifest, self.manifest["files"]
        if not is_signed(manifest) or manifest.get("key") != chain.key:
            yield Finding(*ALL_TIME, f"{MANIFEST} is not what the seals' key signed")
        for name in {*files, *self._entries} - {MANIFEST}:
            if name not in files or self._digest(name) != files[name]:
                what = "added" if name not in files else "changed" if name in self._entries else "removed"
                cell = _cell_named(name)
                yield Finding(*(cell.span if cell else chain.period), f"the file {name[:200]} was {what}")

    def cells(self) -> Iterator[Cell]:
        return filter(None, map(_cell_named, self._entries))

    def lines(self, cell: Cell) -> bytes:
        return self._read(cell_name(cell)) if cell_name(cell) in self._entries else b""

    def content(self, cell: Cell, most: int) -> Content | None:
        name = cell_name(cell)
        if cell.table == "settings" and name in self.manifest["withheld"] and name not in self._entries:
            return None
        return content_of(cell, first_lines(self.lines(cell), most))

    def clips(self) -> set[str]:
        return {
            named[1] for name in self._entries if (named := re.fullmatch(r"clips/(\w{1,64})\.flac", name))
        }

    def clip_digest(self, event_id: str) -> str | None:
        return self._digest(clip_name(event_id))

    def excuses_clip(self, event_id: str) -> bool:
        return False

    def _digest(self, name: str) -> str | None:
        if name in self._entries and name not in self._digests:
            with self._archive.open(name) as file:
                self._digests[name] = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        return self._digests.get(name)

    def _read(self, name: str) -> bytes:
        if self._entries[name].file_size > _LARGEST_BYTES:
            raise zipfile.BadZipFile(f"{name} is over the limit of {_LARGEST_BYTES // 10**6} MB")
        with self._archive.open(name) as file:
            return file.read(_LARGEST_BYTES)


def _cell_named(name: str) -> Cell | None:
    named = re.fullmatch(r"sealed/(\w+)/(-?[0-9]{1,11})\.jsonl", name)
    return Cell(named[1], int(named[2])) if named and named[1] in TABLES else None


def _entries(archive: zipfile.ZipFile, path: Path) -> dict[str, zipfile.ZipInfo]:
    entries: dict[str, zipfile.ZipInfo] = {}
    for entry in archive.infolist():
        if is_odd(entry) or entry.filename in entries:
            twice = " twice" * (entry.filename in entries)
            raise InputError(
                f"{path}: holds '{printable(entry.filename)[:200]}'{twice}, which no bundle does"
            )
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path}: is packed in a way that no bundle is")
        if not entry.is_dir():
            entries[entry.filename] = entry
    size = sum(entry.file_size for entry in entries.values())
    if size > _MOST_BYTES + _MOST_TIMES * path.stat().st_size:
        raise InputError(
            f"{path}: would unpack to {size / 1e6:,.0f} MB; the limit is {_MOST_TIMES} times its size"
        )
    return entries


def _manifest(text: bytes, path: Path) -> Manifest:
    kinds = {"station": str, "timezone": str, "last_hash": str, "withheld": list, "files": dict}
    with suppress(KeyError, TypeError, ValueError, RecursionError):
        manifest: Manifest = json.loads(text)
        if manifest["type"] == "bundle" and manifest["format"] > FORMAT:
            raise InputError(f"{path}: was made by a newer noisepost; upgrade this one first")
        numbers = manifest["start_s"], manifest["end_s"], manifest["last_seal"]
        is_whole = all(isinstance(manifest.get(name), kind) for name, kind in kinds.items())
        if manifest["type"] == "bundle" and is_whole and all(abs(number) < 2**37 for number in numbers):
            return manifest
    raise zipfile.BadZipFile(f"its {MANIFEST} cannot be read")
