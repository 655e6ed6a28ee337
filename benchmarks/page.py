"""The CPU time of each view of the page, on a year of the full station.

Each is asked of a new server, which has nothing in its caches.
"""

import gc
import logging
import time
from pathlib import Path

from benchmarks.long_store import START
from benchmarks.report import stored_year
from daemon.common.localtime import DAY_S, HOUR_S
from daemon.site.load import Site, load_site
from daemon.web.app import station_app

_RULES = ("night-leq/LAeq", "oregon-new-source/L50", "oregon-vehicle-moving/LAFmax")


def run(folder: Path, days: int = 365) -> dict[str, float]:
    logging.disable(logging.WARNING)
    return time_views(load_site(stored_year(folder, days)), START + days * DAY_S)


def time_views(site: Site, end: int) -> dict[str, float]:
    def history(length_s: int, before_s: int = 0) -> tuple[str, ...]:
        span = f"from=@{end - before_s - length_s}&to=@{end - before_s}"
        return "/history", f"/data/history?{span}", f"/data/findings?{span}"

    now = ("now", "words", "nights", "verdicts", "events", "levels?span=hour")
    views = {
        "now": ("/", *(f"/data/{name}" for name in now)),
        "now_day_chart": ("/data/levels?span=day",),
        **{f"now_day_{rule}": (f"/data/limit?span=day&rule={rule}",) for rule in _RULES},
        **{f"history_{hours}_h": history(hours * HOUR_S) for hours in (1, 2, 8, 24)},
        **{f"history_{days}_d": history(days * DAY_S) for days in (2, 7, 30, 60, 365)},
        **{f"history_{hours}_h_older": history(hours * HOUR_S, 20 * DAY_S) for hours in (1, 8, 24)},
        "history_2_d_older": history(2 * DAY_S, 20 * DAY_S + 7 * HOUR_S),
        "history_24_h_without_seconds": history(DAY_S, 300 * DAY_S),
        "history_6_years": history(2190 * DAY_S),
        "calendar": ("/calendar", "/data/weeks"),
        "calendar_2026": ("/calendar?year=2026&week=2026-08-05", "/data/weeks?week=2026-08-05"),
        "review": ("/review", "/data/queue", "/data/findings"),
        "complaints": ("/complaints",),
        "complaints_page_2": ("/complaints?page=2",),
    }
    for address in history(60):  # imports are not a view's cost
        station_app(site).test_client().get(address)
    gc.freeze()
    figures = {}
    for name, addresses in views.items():
        client, began = station_app(site).test_client(), time.process_time()
        for address in addresses:
            answer = client.get(address)
            assert answer.status_code == 200 and not answer.text.startswith('{"problem"'), answer.text
        figures[f"{name}_cpu_s"] = time.process_time() - began
    return figures
