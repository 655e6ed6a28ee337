from contextlib import closing

from daemon.storage.store import Store
from tests.commands import noisepost


def test_a_rows_own_statistics_come_back_from_the_store(tmp_path):
    site, log = tmp_path / "site.yaml", tmp_path / "log.csv"
    site.write_text("station: {id: log, timezone: UTC}\nstorage: {directory: data}\n")
    log.write_text(
        "Time,LAeq,LAFmax,LAFmin,LA10,LAF0.1,L90\n"
        "2026-06-10 12:00,60,80,40,63.5,78,45\n2026-06-10 12:15,61,81,41,,79,46\n"
    )
    assert noisepost("analyze", log, "--config", site, "--store").status == 0
    with closing(Store(tmp_path / "data")) as store:
        assert [record.levels_db for record in store.records(0, 2e9)] == [
            {"LAeq": 60, "LAFmax": 80, "LAFmin": 40, "L10": 63.5, "L0.1": 78, "L90": 45},
            {"LAeq": 61, "LAFmax": 81, "LAFmin": 41, "L0.1": 79, "L90": 46},
        ]
