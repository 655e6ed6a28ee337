"""noisepost status"""

import os
from typing import TYPE_CHECKING, Any

from daemon.cli.common import AsJson, SiteFile, console, warn

if TYPE_CHECKING:
    from daemon.pipeline.bodies import AlertBody
    from daemon.site.load import Site
    from daemon.station.control import Snapshot

Rows = list[tuple[str, Any]]


def status(site_file: SiteFile, as_json: AsJson = False) -> None:
    """Show at a glance how the station is doing."""
    from rich.text import Text

    from daemon.common.errors import StationError
    from daemon.common.formats import clock, printable
    from daemon.common.json_text import to_json
    from daemon.station.control import ask_snapshot
    from daemon.station.last_good import site_in_force
    from daemon.station.unloaded import running_site, unloaded_changes
    from daemon.storage.lock import is_held
    from daemon.terminal.display import facts, verdict_table

    site, mistake = site_in_force(site_file)
    if mistake:
        warn(f"the station can only use its last good settings until this is mended: {mistake}")
    elif (running := running_site(site_file)) and (changes := unloaded_changes(site, running)):
        warn(changes)
        site = running
    directory = site.settings.storage.directory
    state = ask_snapshot(directory, "status")
    if state is None and not os.access(directory, os.W_OK) and is_held(directory):
        raise StationError(f"the station is running from memory, and cannot answer: {directory} is read-only")
    if as_json:
        if state is None:
            raise StationError(f"the station {site.settings.station.id} is not running")
        for body in filter(None, (state["health"], state["second"], *state["verdicts"], *state["alerts"])):
            print(to_json(body))
        return
    rows, alerts = (_running(state), state["alerts"]) if state else _stopped(site)
    rows += [
        ("Alert", Text(printable(f"{alert['text']} (since {clock(alert['end'])})"), "red"))
        for alert in alerts
    ]
    out = console()
    out.print(facts([("Station", site.settings.station.id), *rows, *[("Alerts", "none")] * (not alerts)]))
    if state and state["verdicts"]:
        out.print("", verdict_table(state["verdicts"]), sep="\n")


def _running(state: "Snapshot") -> Rows:
    from daemon.common.formats import clock, decibels, elapsed

    health, second = state["health"], state["second"]
    assert health is not None
    source, broker, weather, disk = health["input"], health["broker"], health["weather"], health["disk"]
    calibration = health["calibration"]
    made = f"{calibration['age_days']:g} days old" if calibration["at"] else "no calibrator used yet"
    due = (
        f"; due {calibration['due'][:10]}" + ", OVERDUE" * calibration["overdue"]
        if calibration["due"]
        else ""
    )
    synchronised = {True: "synchronised", False: "NOT synchronised", None: "not known to be synchronised"}
    load = [f"{health['cpu_percent']:g} % of a core"] if health["cpu_percent"] is not None else []
    load += [f"{health['temperature_c']:g} °C"] if health["temperature_c"] is not None else []
    rows = [
        ("State", f"running for {elapsed(health['uptime_s'])}, version {health['version']}"),
        (
            "Input",
            f"{source['state']}: " + (source["problem"] or f"{source['device']}, {source['sample_rate']} Hz"),
        ),
        ("Level", second and f"LAeq {decibels(second['LAeq'])} dB at {clock(second['end'])}"),
        ("Flags", second and ", ".join(second["flags"])),
        ("Gaps", f"{health['gaps']['count']}, {elapsed(health['gaps']['seconds'])} in all"),
        ("Clock", synchronised[health["clock"]["synchronised"]]),
        (
            "Calibration",
            f"full scale {calibration['full_scale_db']:.2f} dB ({calibration['basis']}); {made}{due}",
        ),
        ("Broker", broker and f"{broker['problem'] or 'connected'}; {health['outbox_depth']} in the outbox"),
        ("Weather", weather and ("fresh" if weather["fresh"] else weather["problem"] or "stale")),
        ("Disk", disk["problem"] or _disk(disk["stored_bytes"], disk["quota_bytes"], disk["free_bytes"])),
        ("Load", ", ".join(load)),
    ]
    return [row for row in rows if row[1]]


def _stopped(site: "Site") -> tuple[Rows, "list[AlertBody]"]:
    import shutil

    from rich.text import Text

    from daemon.calibration.sensitivity import find_sensitivity
    from daemon.common.formats import clock
    from daemon.common.localtime import rfc3339
    from daemon.storage.retention import quota_bytes, stored_bytes
    from daemon.storage.schema import FILE_NAME
    from daemon.storage.store import open_store

    storage, sensitivity = site.settings.storage, find_sensitivity(site)
    rows: Rows = [
        ("State", Text("NOT running", "bold red")),
        (
            "Calibration",
            f"full scale {sensitivity.full_scale_db:.2f} dB ({sensitivity.basis})" if sensitivity else "none",
        ),
    ]
    if not (storage.directory / FILE_NAME).exists():
        return [*rows, ("Stored", "nothing yet")], []
    with open_store(storage.directory) as store:
        edges = [clock(rfc3339(edge, site.settings.station.timezone)) for edge in store.span() or ()]
        free_bytes = shutil.disk_usage(storage.directory).free
        return [
            *rows,
            ("Stored", " to ".join(edges) or "nothing yet"),
            ("Outbox", f"{store.outbox_depth()} waiting"),
            ("Disk", _disk(stored_bytes(storage.directory), quota_bytes(storage), free_bytes)),
        ], store.raised_alerts()


def _disk(stored: int, quota: int, free: int | None) -> str:
    return f"{stored / 1e6:,.1f} MB of a quota of {quota / 1e6:,.0f} MB; {(free or 0) / 1e6:,.0f} MB free"
