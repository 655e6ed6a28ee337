"""The events behind the verdicts of rules that judge events."""

from collections.abc import Iterator, Sequence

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


def single_sound(store: Store, alarm: Alarm) -> Piece:
    """A verdict on one event has that event's own times."""
    verdict, working = alarm.verdict, alarm.verdict["working"]
    query = (
        f"SELECT {store.offsets(0, alarm.end + 1).event_max_sql}, json_extract(body, '$.sector') "
        "FROM events WHERE id = ? AND json_valid(body)"
    )
    max_db, sector = store.connection.execute(query, (working["event"],)).fetchone() or (None, None)
    max_db = max_db and max_db + store.offsets(alarm.start, alarm.end).at(alarm.start)
    unnamed_impulse = verdict["metric"].endswith("peak") and verdict.get("certainty") != "confirmed"
    kind = "impulse" if unnamed_impulse else working.get("source", "other")
    excess = Excess.of(verdict, alarm.proven)
    return Piece(alarm.start, alarm.end, excess, kind, max_db, working["event"], sector)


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
    excesses: dict[int, list[Excess]] = {}
    for alarm in alarms:
        inside = [[each for each in bout if alarm.start <= each.at <= alarm.end] for bout in bouts]
        if not any(inside):
            yield whole_window(alarm, "level")
        for proven in {alarm.proven, False}:
            least = Standing.PROVEN if proven else Standing.LIKELY
            for index in _weighty([[each for each in bout if each.standing >= least] for bout in inside]):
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


def _weighty(bouts: Sequence[Sequence[Sound]]) -> list[int]:
    """Which bouts add much to the energy of the maxima, or to their number."""
    energies = [sum(energy(sound.max_db) for sound in bout) for bout in bouts]
    count = sum(map(len, bouts))
    share = min(LEAST_SHARE, 1 / max(1, sum(map(bool, bouts))))
    return [
        index
        for index, bout in enumerate(bouts)
        if bout and (energies[index] >= share * sum(energies) or len(bout) >= share * count)
    ]
