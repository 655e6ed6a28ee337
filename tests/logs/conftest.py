from zoneinfo import ZoneInfo

import pytest

from daemon.logs.log import Logs
from daemon.logs.options import LogOptions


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
