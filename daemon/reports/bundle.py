"""Writes an evidence bundle: one ZIP for a period, which can be checked without the station."""

import hashlib
import io
import json
import math
import re
import shutil
import tempfile
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from daemon.common.errors import InputError, StationError
from daemon.common.files import replacing
from daemon.common.spans import Span
from daemon.evidence.bundle import FORMAT, MANIFEST, SEALS, Manifest, cell_name, clip_name
from daemon.evidence.chain import Chain
from daemon.evidence.findings import Verification
from daemon.evidence.station import StoreHoldings, snapshot, stored_chain
from daemon.reports import export
from daemon.reports.report import write_scope
from daemon.reports.scope import Scope, find_scope
from daemon.site.load import Site
from daemon.site.secrets import without_secrets
from daemon.storage import writing
from daemon.storage.clip_records import clip_time
from daemon.storage.rejudgings import rejudgings
from daemon.storage.sealing.cells import EMPTY
from daemon.storage.sealing.contents import first_lines
from daemon.storage.sealing.draft import DRAFT, after, before
from daemon.storage.sealing.key import read_key
from daemon.storage.sealing.seal import read_seal, signed
from daemon.storage.store import Store, open_store

_TRIES = 5
_REPORT = "report.html"  # the first file


def write_bundle(site: Site, start: float, end: float, output: Path, author: str) -> Verification:
    """Also keeps the period from retention. A period that does not verify is written as it is."""
    if output.exists() and not _begins_like_a_bundle(output):
        raise InputError(f"{output}: exists and is not a bundle, so it was left alone")
    with open_store(site.settings.storage.directory, writable=True) as store:
        scope = find_scope(store, site, start, end)
        period = math.floor(scope.start), math.ceil(scope.end)
        with store.transaction() as connection:
            writing.record_change(connection, time.time(), "held", period, {"author": author})
        with _sealed_moment(store), replacing(output) as file, zipfile.ZipFile(file, "w") as archive:
            with tempfile.TemporaryDirectory(prefix=".", dir=output.absolute().parent) as scratch:
                _Writer(archive, scope, period, Path(scratch)).write()
            return scope.verification


def _begins_like_a_bundle(file: Path) -> bool:
    """Or is empty, as a temporary file is."""
    if not file.is_file():
        return False
    with file.open("rb") as opened:
        head = opened.read(30 + len(_REPORT))
    return not head or (head.startswith(b"PK\3\4") and head.endswith(_REPORT.encode()))


@contextmanager
def _sealed_moment(store: Store) -> Iterator[None]:
    """A snapshot in which nothing has been rewritten since the newest seal."""
    for _ in range(_TRIES):
        with store.transaction():
            store.sealer.seal(time.time())
        with snapshot(store):
            draft = read_seal(store.one("SELECT body FROM next_seal"), DRAFT)
            if draft and all(before(step) == after(step) for step in draft["steps"]):
                yield
                return
    raise StationError(store.sealer.problem or f"{store.path}: is being reworked; try again in a few minutes")


class _Writer:
    def __init__(self, archive: zipfile.ZipFile, scope: Scope, period: Span, scratch: Path) -> None:
        self._archive, self._scope, self._period = archive, scope, period
        self._store, self._draft = scope.store, scratch / "draft"
        self._files: dict[str, str] = {}
        self._withheld: list[str] = []

    def write(self) -> None:
        chain = stored_chain(self._store, self._period)
        write_scope(self._scope, self._draft, from_rows=True)
        self._add_file(_REPORT, self._draft)
        self._add("README.html", io.BytesIO(_instructions(self._scope).encode()))
        self._add_tables()
        self._add_settings()
        self._add_sealed_rows(chain)
        self._add_clips(chain)
        with self._text(SEALS) as text:
            seals = self._store.connection.execute("SELECT body FROM seals ORDER BY number")
            text.writelines(f"{body}\n" for (body,) in seals)
        self._add_manifest(chain)

    def _add_tables(self) -> None:
        store, settings, span = self._store, self._scope.latest.site.settings, self._period
        with self._text("csv/seconds.csv") as text:
            export.write_seconds_csv(store, settings.station, *span, text)
        for kind in ("interval", "day", "event", "verdict", "alert"):
            with self._text(f"csv/{kind}s.csv") as text:
                export.write_csv(kind, export.stored_messages(store, kind, *span), text)

    def _add_settings(self) -> None:
        store = self._store
        folders = {
            f"in-force-{count}": each.texts for count, each in enumerate(store.settings(*self._period), 1)
        }
        folders |= {
            f"rejudge-{each.number}": each.texts for each in rejudgings(store.connection, *self._period)
        }
        for folder, texts in folders.items():
            named = {
                re.sub(r"^\.|[^\w.-]", "_", Path(path).name): text
                for path, text in without_secrets(texts).items()
            }
            for name, text in named.items():
                self._add(f"settings/{folder}/{name}", io.BytesIO(text.encode()))

    def _add_sealed_rows(self, chain: Chain) -> None:
        holdings = StoreHoldings(self._store, chain)
        for cell in filter(chain.is_sealed, holdings.cells()):
            lines = holdings.lines(cell)
            if cell in chain.growing:
                lines = first_lines(lines, chain.claims.get(cell, [EMPTY])[-1].rows)
            if cell.table == "settings" and _holds_secrets(lines):
                self._withheld.append(cell_name(cell))
            elif lines:
                self._add(cell_name(cell), io.BytesIO(lines))

    def _add_clips(self, chain: Chain) -> None:
        (start, end), holdings = self._period, StoreHoldings(self._store, chain)
        query = "SELECT id FROM clips WHERE at_s >= ? AND at_s < ?"
        noted = {event_id for (event_id,) in self._store.connection.execute(query, self._period)}
        for event_id in sorted(holdings.clips()):
            at, clip = clip_time(event_id), self._store.clip(event_id)
            if not clip or at is None or not start <= at < end:
                continue
            if event_id in noted or not chain.seals_clip(at) or not holdings.excuses_clip(event_id):
                with suppress(FileNotFoundError):
                    self._add_file(clip_name(event_id), clip)

    def _add_manifest(self, chain: Chain) -> None:
        station, key = self._scope.site.settings.station, read_key(self._store.directory)
        if not key or not chain.head:
            raise StationError(f"{self._store.directory}: its key or its seals went missing meanwhile")
        manifest = Manifest(
            type="bundle", format=FORMAT, station=station.id, timezone=station.timezone.key,
            start_s=int(self._period[0]), end_s=int(self._period[1]), last_seal=chain.head["number"],
            last_hash=chain.head["hash"], withheld=self._withheld, files=self._files,
        )  # fmt: skip
        self._add(MANIFEST, io.BytesIO(json.dumps(signed(dict(manifest), key), indent=1).encode()))

    @contextmanager
    def _text(self, name: str) -> Iterator[io.TextIOWrapper]:
        with self._draft.open("w", encoding="utf-8", newline="") as text:
            yield text
        self._add_file(name, self._draft)

    def _add_file(self, name: str, path: Path) -> None:
        with path.open("rb") as file:
            self._add(name, file)

    def _add(self, name: str, file: BinaryIO) -> None:
        self._files[name] = hashlib.file_digest(file, "sha256").hexdigest()  # type: ignore[call-overload]
        entry = zipfile.ZipInfo(name, time.localtime()[:6])
        entry.compress_type = zipfile.ZIP_STORED if name.endswith(".flac") else zipfile.ZIP_DEFLATED
        entry.external_attr, entry.file_size = 0o644 << 16, file.seek(0, io.SEEK_END)
        file.seek(0)
        with self._archive.open(entry, "w") as packed:
            shutil.copyfileobj(file, packed)


def _holds_secrets(lines: bytes) -> bool:
    """An earlier release stored a site file's comments whole."""
    try:
        return any(
            without_secrets(texts) != texts
            for texts in (json.loads(json.loads(line)[3]) for line in lines.splitlines())
        )
    except (AttributeError, TypeError, ValueError):
        return True


def _instructions(scope: Scope) -> str:
    loader = FileSystemLoader(Path(__file__).with_name("templates"))
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined)
    return environment.get_template("bundle.html").render(
        scope=scope, clock=scope.clock, verification=scope.verification, days_from_files=0
    )
