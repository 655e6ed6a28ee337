"""The events behind the verdicts of rules that judge events."""

import json
from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from daemon.common.decibels import energy
from daemon.compliance.identity import Standing
from daemon.compliance.rail.live_sounds import SoundsRule
from daemon.compliance.rail.tally import Sound
from daemon.episodes.episode import LEAST_SHARE, PAUSE_S, Alarm, Excess, Piece, whole_window
from daemon.events.event import Event
from daemon.measuring.record import EXCLUDED
from daemon.pipeline.messages import event_from
from daemon.storage.store import Store


def heard_events(store: Store, start: float, end: float, source: str | None = None) -> list[Event]:
    """Those that ended in start..end and are not excluded. With `source`, few others are read."""
    bodies = store.events(start, end, maybe=source)
    return [event_from(body) for body in bodies if EXCLUDED not in body["flags"]]


def single_sounds(store: Store, alarms: Sequence[Alarm]) -> Iterator[Piece]:
    """A verdict on one event has that event's own times."""
    by_event = {alarm.verdict["working"].get("event"): alarm for alarm in reversed(alarms)}
    query = (
        f"SELECT id, {store.offsets(0, max(alarm.end for alarm in alarms) + 1).event_max_sql}, "
        "json_extract(body, '$.sector') FROM events "
        "WHERE id IN (SELECT value FROM json_each(?)) AND json_valid(body)"
    )
    stored = {row[0]: row[1:] for row in store.connection.execute(query, (json.dumps([*by_event]),))}
    for event_id, alarm in by_event.items():
        verdict, (max_db, sector) = alarm.verdict, stored.get(event_id, (None, None))
        unnamed_impulse = verdict["metric"].endswith("peak") and verdict.get("certainty") != "confirmed"
        kind = "impulse" if unnamed_impulse else verdict["working"].get("source", "other")
        if event_id:
            yield Piece(
                alarm.start, alarm.end, Excess.of(verdict, alarm.proven), kind, max_db, event_id, sector
            )


def counted_sounds(rule: SoundsRule, alarms: Sequence[Alarm], events: Sequence[Event]) -> Iterator[Piece]:
    """Couplings or retarder sounds: each bout of them that had a real part in some verdict."""
    by_id = {event.id: event for event in events}
    sounds = sorted(
        sound for event in events for sound in rule.sounds_of(event) if sound.standing >= Standing.LIKELY
    )
    bouts: list[list[Sound]] = []
    for sound in sounds:
        if not bouts or sound.at - bouts[-1][-1].at > PAUSE_S:
            bouts.append([])
        bouts[-1].append(sound)
    times, bout_of = [sound.at for sound in sounds], [index for index, bout in enumerate(bouts) for _ in bout]
    excesses: dict[int, list[Excess]] = {}
    for alarm in alarms:
        first, last = bisect_left(times, alarm.start), bisect_right(times, alarm.end)
        inside = {
            index: [sounds[at] for at in places]
            for index, places in groupby(range(first, last), bout_of.__getitem__)
        }
        if not inside and not alarm.is_standing:
            yield whole_window(alarm, "level")
        for proven in {alarm.proven, False}:
            least = Standing.PROVEN if proven else Standing.LIKELY
            for index in _weighty(
                {index: [each for each in bout if each.standing >= least] for index, bout in inside.items()}
            ):
                excesses.setdefault(index, []).append(Excess.of(alarm.verdict, proven))
    for index, found in excesses.items():
        worst = max(found, key=lambda excess: excess.severity)
        suspicion = max(
            (each for each in found if not each.proven), key=lambda excess: excess.severity, default=worst
        )
        for sound in bouts[index]:
            event = by_id[sound.event_id]
            part = next(part for part in event.sounds if part.max_at == sound.at)
            excess = worst if sound.standing == Standing.PROVEN else suspicion
            if sound.standing == Standing.PROVEN or not excess.proven:
                yield Piece(part.start, part.end, excess, rule.source, sound.max_db, event.id, event.sector)


def _weighty(bouts: Mapping[int, Sequence[Sound]]) -> list[int]:
    """Which bouts add much to the energy of the maxima, or to their number."""
    energies = {index: sum(energy(sound.max_db) for sound in bout) for index, bout in bouts.items() if bout}
    total, count = sum(energies.values()), sum(map(len, bouts.values()))
    share = min(LEAST_SHARE, 1 / max(1, len(energies)))
    return [
        index for index, own in energies.items() if own >= share * total or len(bouts[index]) >= share * count
    ]
