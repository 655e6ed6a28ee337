"""One collector, with 1,000 simulated stations, on a real mosquitto and a real PostgreSQL."""

import json
import re
import signal
import time
from contextlib import ExitStack, suppress
from itertools import islice
from pathlib import Path
from tempfile import mkdtemp
from urllib.request import ProxyHandler, build_opener

import psutil

from benchmarks.full_site import write_full_site, yard_records
from daemon.common.localtime import DAY_S, HOUR_S, rfc3339
from daemon.demo.fleet import Invented
from daemon.fleet.database import stamp
from daemon.fleet.tables import TABLES
from daemon.pipeline.messages import Messages
from daemon.pipeline.pipeline import Pipeline
from daemon.site.load import load_site
from tests.fleet.rig import ZONE, Cluster, Collecting, Keeper, Sending, parcel, write_fleet
from tests.system.rig import Broker, wait_for

STATIONS = 1000
MINUTES = 12
# What a station with three rules and two events a minute sends in a minute.
MIX = {"interval": 1, "health": 1, "verdict": 3, "event": 2}


def run(folder: Path, days: int) -> dict[str, float]:
    with ExitStack() as parts:
        cluster = Cluster(Path("/var/tmp"))
        parts.callback(cluster.remove)
        broker = Broker(folder).start()
        parts.callback(broker.stop)
        samples = _samples(Path(mkdtemp(dir=folder)))
        figures = {}
        for engine, address in (("sqlite", None), ("postgresql", cluster.start().new_database())):
            path = write_fleet(mkdtemp(dir=folder), broker.port, address)
            keeper, collector = Keeper(path), Collecting(path)
            parts.callback(collector.stop)
            if address:
                _fill(keeper, samples["interval"], days)
            measured = _catch_up(collector, keeper, broker, cluster, samples)
            if address:
                measured |= _page(collector, cluster) | _sizes(keeper)
            status = Path(f"/proc/{collector.process.pid}/status").read_text()
            measured["peak_mb"] = int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e6
            figures |= {f"{engine}_{name}": figure for name, figure in measured.items()}
            collector.stop(signal.SIGTERM)
        return figures


def _samples(folder: Path) -> dict:
    """One message of each kind, from the synthetic yard."""
    site = load_site(write_full_site(folder, None))
    pipeline = Pipeline(site, site.context(), Messages("post", ZONE))
    records = islice(yard_records(site, 1_790_000_040), 180)
    samples = {message.type: message.body for record in records for message in pipeline.add(record)}
    return samples | {"health": Invented(0, ZONE).health(0).body}


def _fill(keeper: Keeper, sample: dict, days: int) -> None:
    """Each station's minutes and hours, written by the server itself. Only the hours have a whole body."""
    database, end = keeper.database, time.time() // HOUR_S * HOUR_S - HOUR_S
    database.make_room(TABLES["interval"], (end - days * DAY_S, end))
    levels = [name for name in TABLES["interval"].fields if name.startswith("L")]
    invented = ", ".join(["40 + mod(n + t / 60, 30)"] * len(levels))
    for hour in range(int(end) - days * DAY_S, int(end), HOUR_S):
        for seconds, body in ((60, "{}"), (HOUR_S, json.dumps(sample))):
            database.run(
                "INSERT INTO stored_intervals (id, station, start_time, end_time, received_time, body, "
                f"seconds, coverage, flags, {', '.join(levels)}) "
                "SELECT to_hex(t) || left(md5(n || ' ' || s), 16), 'post-' || n, to_timestamp(t), "
                f"to_timestamp(t + s), ?, ?, s, 1, '', {invented} "
                f"FROM (SELECT {seconds} AS s) length, generate_series({hour}, {hour + HOUR_S - 1}, s) t, "
                f"generate_series(0, {STATIONS - 1}) n",
                stamp(hour + HOUR_S),
                body,
            )
    database.run("ANALYZE")


def _catch_up(collector: Collecting, keeper: Keeper, broker: Broker, cluster: Cluster, samples: dict) -> dict:
    """The messages wait at the broker first, so that making them takes no time from the collector."""
    collector.start().says("takes all").stop(signal.SIGTERM)
    station, began, sent = Sending(broker.port), int(time.time()) // 60 * 60 - MINUTES * 60, 0
    for minute in range(began, began + MINUTES * 60, 60):
        times = {"start": rfc3339(minute, ZONE), "end": rfc3339(minute + 60, ZONE)}
        parcels = [
            parcel(samples[kind] | times | {"id": f"{minute:08x}{copy:04x}{n:012x}", "station": f"post-{n}"})
            for n in range(STATIONS)
            for kind, count in MIX.items()
            for copy in range(count)
        ]
        station.send(*parcels)
        sent += len(parcels)
    last = json.loads(parcels[-1][1])["id"]
    station.stop()
    others = {"broker": psutil.Process(broker.process.pid), "database": psutil.Process(cluster.process.pid)}
    before = {name: _cpu_s(process) for name, process in others.items()}
    collector.start().says("Connected")
    started_s, started = _cpu_s(psutil.Process(collector.process.pid)), time.monotonic()
    wait_for(lambda: keeper.database.one("SELECT 1 FROM stored_events WHERE id = ?", last), "the last", 900)
    took_s = time.monotonic() - started
    used_s = {name: _cpu_s(process) - before[name] for name, process in others.items()}
    used_s["collector"] = _cpu_s(psutil.Process(collector.process.pid)) - started_s
    count = "SELECT count(*) FROM {} WHERE end_time > ?"
    assert sum(keeper.database.one(count.format(TABLES[kind].stored), stamp(began)) for kind in MIX) == sent
    figures = {"messages_a_s": sent / took_s, "bytes": sum(len(text) for _, text in parcels) / len(parcels)}
    return figures | {f"{name}_cpu_us": 1e6 * each_s / sent for name, each_s in used_s.items()}


def _cpu_s(process: psutil.Process) -> float:
    """With its children, living or dead."""
    while True:
        with suppress(psutil.NoSuchProcess):
            return sum(sum(each.cpu_times()[:4]) for each in (process, *process.children()))
        assert process.is_running()


def _page(collector: Collecting, cluster: Cluster) -> dict[str, float]:
    """The first request of each kind. Its CPU time is the collector's and the database's together."""
    processes = [psutil.Process(each.process.pid) for each in (collector, cluster)]
    url = re.search(r"http://\S+", collector.log)[0]
    chosen = "&".join(f"station=post-{n}" for n in range(0, STATIONS, 125))
    figures = {}
    for name, route in {
        "page": "",
        "chart_day": f"data/levels?{chosen}&hours=24",
        "chart_week": f"data/levels?{chosen}&hours=168",
    }.items():
        started, before_s = time.monotonic(), sum(map(_cpu_s, processes))
        with build_opener(ProxyHandler({})).open(url + route) as reply:
            assert b"post-875" in reply.read()
        figures[f"{name}_s"] = time.monotonic() - started
        time.sleep(1)  # for the database to account for the process that served it
        figures[f"{name}_cpu_s"] = sum(map(_cpu_s, processes)) - before_s
    return figures


def _sizes(keeper: Keeper) -> dict[str, float]:
    """With the indexes. An interval's is about an event's."""
    size = "SELECT sum(pg_total_relation_size(relid))::float FROM pg_partition_tree(?)"
    return {
        f"{kind}_row_bytes": keeper.database.one(size, TABLES[kind].stored) / (MINUTES * STATIONS * MIX[kind])
        for kind in ("event", "verdict", "health")
    }
