"""Verdicts, events and health, put into words for the page."""

from collections.abc import Container, Iterable
from dataclasses import asdict
from datetime import datetime

from daemon.common.formats import against, whence
from daemon.common.json_text import Json
from daemon.common.wording import explain, working_rows
from daemon.compliance.catalog import all_standards
from daemon.compliance.ordinance.use import LiveOrdinance
from daemon.compliance.standard import LiveUse
from daemon.pipeline.bodies import (
    CalibrationHealth,
    EventBody,
    HealthBody,
    VerdictBody,
    as_json,
)
from daemon.pipeline.messages import severity_of, status_word
from daemon.site.load import Site
from daemon.web.limits import sliding_limits
from daemon.web.present import Present

_EVENT_KEYS = ("id", "start", "end", "max_at", "source", "source_basis", "LAFmax", "LAE", "LCpeak")
_FIRST = {"exceeded": -2, "suspected": -1}
_INPUT_STATES = {"missing": "Not heard", "no_signal": "No signal", "calibrating": "Being calibrated"}


def now_body(site: Site, present: Present) -> Json:
    station, second = site.settings.station, present.second
    local = datetime.fromtimestamp(present.now, station.timezone)
    return {
        "name": station.name or station.id,
        "location": station.location,
        "zone": station.timezone.key,
        "now": local.isoformat(timespec="seconds"),
        "state": present.state,
        "problem": present.problem,
        "second": second and as_json(second) | {"flags": _explained(second["flags"])},
        "alerts": [
            {key: alert.get(key) for key in ("standard", "text", "end", "certainty")}
            for alert in present.alerts
        ],
        "health": _health(present.health) if present.health else [],
    }


def verdict_groups(site: Site, verdicts: list[VerdictBody]) -> list[Json]:
    """By standard. Exceeded and suspected come first; then the site file's order, so that rows stay put."""
    titles = {use.label: _title(use) for use in site.standards}
    titles |= {limit.name: "The site's own limit" for limit in site.limits}
    members: dict[str, list[VerdictBody]] = {name: [] for name in titles}
    for verdict in sorted(verdicts, key=lambda verdict: _FIRST.get(status_word(verdict), 0)):
        members.setdefault(verdict["standard"], []).append(verdict)
    sliding = sliding_limits(site)
    groups = [
        {
            "standard": name,
            "title": titles.get(name, ""),
            "status": max(group, key=severity_of)["status"],
            "word": status_word(max(group, key=severity_of)),
            "verdicts": [_verdict(verdict, sliding) for verdict in group],
        }
        for name, group in members.items()
        if group
    ]
    return sorted(groups, key=lambda group: _FIRST.get(group["word"], 0))


def event_body(event: EventBody, has_clip: bool) -> Json:
    return {key: as_json(event)[key] for key in _EVENT_KEYS} | {
        "flags": _explained(event["flags"]),
        "clip": has_clip,
        **{key: event.get(key) for key in ("label", "sounds_like", "confidence", "bearing_deg")},
        "whence": whence(event.get("bearing_deg"), event.get("sector")),
    }


def _title(use: LiveUse) -> str:
    if isinstance(use, LiveOrdinance):
        return use.ordinance.title
    return next(standard.title for standard in all_standards() if standard.use == use.use)


def _verdict(verdict: VerdictBody, sliding: Container[str]) -> Json:
    rule = f"{verdict['standard']}/{verdict['metric']}"
    return {
        key: as_json(verdict)[key]
        for key in ("metric", "status", "value", "limit", "citation", "start", "end")
    } | {
        "rule": rule,
        "word": status_word(verdict),
        "certainty": verdict.get("certainty", "measured"),
        "shown": against(verdict["value"], verdict["limit"]),
        "sliding": rule in sliding,
        "reasons": _explained(verdict["reasons"]),
        "caveats": _explained(verdict["caveats"]),
        "working": list(map(asdict, working_rows(verdict["working"]))),
    }


def _explained(words: Iterable[str]) -> list[Json]:
    return [{"word": word, "text": explain(word)} for word in words]


def _health(health: HealthBody) -> list[Json]:
    source, calibration, gaps, disk = health["input"], health["calibration"], health["gaps"], health["disk"]
    broker, weather, synchronised = health["broker"], health["weather"], health["clock"]["synchronised"]
    heard = f"{source['device']}, {source['sample_rate'] / 1000:g} kHz" if source["device"] else "Starting"
    trouble = ": ".join(filter(None, (_INPUT_STATES.get(source["state"]), source["problem"])))
    clocks = {True: "Synchronised", False: "Not synchronised", None: "Not known to be synchronised"}
    stored = f"{_size(disk['stored_bytes'])} of {_size(disk['quota_bytes'])}"
    stored += "" if disk["free_bytes"] is None else f"; {_size(disk['free_bytes'])} free on the disk"
    load = [f"{health['cpu_percent']:g} % of a core"] if health["cpu_percent"] is not None else []
    load += [f"{health['temperature_c']:g} °C"] if health["temperature_c"] is not None else []
    rows = [
        ("Microphone", trouble or heard, trouble),
        ("Calibration", _calibration(calibration), calibration["overdue"]),
        ("Clock", clocks[synchronised], synchronised is False),
        ("Gaps", f"{gaps['count']}, {gaps['seconds']:,.0f} s in all" if gaps["count"] else "None", False),
        ("Storage", disk["problem"] or stored, disk["problem"]),
    ]
    if broker:
        link = broker["problem"] or ("Connected" if broker["connected"] else "Not connected")
        rows.append(("Broker", f"{link}; {health['outbox_depth']} waiting", link != "Connected"))
    if weather:
        feed = "Fresh" if weather["fresh"] else weather["problem"] or "Stale"
        rows.append(("Weather", feed, not weather["fresh"]))
    rows.append(("Load", ", ".join(load), False))
    rows.append(("Running", f"{_uptime(health['uptime_s'])}, noisepost {health['version']}", False))
    return [{"label": label, "text": text, "bad": bool(bad)} for label, text, bad in rows if text]


def _calibration(calibration: CalibrationHealth) -> str:
    made = f"calibrated on {calibration['at'][:10]}" if calibration["at"] else "no calibrator used yet"
    due = (
        calibration["due"]
        and f"; {'overdue since' if calibration['overdue'] else 'due'} {calibration['due'][:10]}"
    )
    return f"Full scale {calibration['full_scale_db']:.1f} dB, {made}{due or ''}"


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"


def _uptime(seconds: int) -> str:
    for unit, length_s in (("days", 86400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length_s:
            return f"{seconds // length_s} {unit}"
    return "Just started"
