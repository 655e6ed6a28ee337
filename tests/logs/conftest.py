from pathlib import Path
from zoneinfo import ZoneInfo

import pytest

from daemon.logs.log import Logs
from daemon.logs.options import LogOptions
from tests.commands import noisepost


@pytest.fixture
def read(tmp_path):
    """Saves each text as a file and reads them as one log, whose records are kept as `all`."""

    def read(*texts, zone=None, **options):
        paths = [tmp_path / f"log{number or ''}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_bytes(text if isinstance(text, bytes) else text.encode())
        log = Logs(paths, LogOptions(site_zone=zone and ZoneInfo(zone), **options))
        log.all = list(log.records())
        log.starts = [record.start for record in log.all]
        log.laeq = [record.levels_db.get("LAeq") for record in log.all]
        log.said = "\n".join(log.warnings)
        return log

    return read


@pytest.fixture
def analyze(tmp_path, monkeypatch):
    """Runs the command on a text, in a folder of its own, with a limit of 70 dB for each minute's LAeq."""
    monkeypatch.chdir(tmp_path)

    def analyze(text, *options, limit="{name: leq, metric: LAeq, window: 1 min, max: 70}"):
        Path("site.yaml").write_text(
            f"station: {{id: log, timezone: UTC}}\nstorage: {{directory: data}}\nlimits: [{limit}]\n"
        )
        if isinstance(text, str):
            Path("log.csv").write_text(text)
        given = "log.csv" if isinstance(text, str) else text
        return noisepost("analyze", given, "--config", "site.yaml", "--json", *options)

    return analyze
