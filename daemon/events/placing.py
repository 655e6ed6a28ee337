"""Gives an event the direction of the sound that made its maximum."""

from dataclasses import replace

from daemon.events.event import Event
from daemon.measuring.array_memory import ArrayMemory

# Of the event's own energy. The rest may be its reverberation and its low frequencies.
_LEAST_SHARE = 0.35
_CLEAR_LEAD = 2.0
# The array must have heard half of the rise too, though its own noise may hide part of a large one.
_LEAST_RISE_DB, _ENOUGH_RISE_DB = 2.0, 6.0


def placed(event: Event, array: ArrayMemory | None) -> Event:
    heard = array.sound_at(event.max_at, event.start) if array else None
    if not (array and heard):
        return event
    directions, rise_db = heard
    if rise_db < min(max(event.rise_db / 2, _LEAST_RISE_DB), _ENOUGH_RISE_DB):
        return event
    event = replace(event, bearing_deg=array.bearing_deg(directions))
    arrivals = directions.arrivals
    located = sum(arrival.share for arrival in arrivals)
    if located < max(_LEAST_SHARE, _CLEAR_LEAD * directions.overhead_share):
        return event
    # The strongest arrivals, down to where the rest could not have made the maximum.
    main, rest = [], located + directions.overhead_share
    for arrival in arrivals:
        main.append(arrival)
        rest -= arrival.share
        if sum(each.share for each in main) >= max(_LEAST_SHARE, _CLEAR_LEAD * rest):
            break
    sectors = array.sectors.items()
    sure = [name for name, sector in sectors if all(map(sector.holds, main))]
    return replace(
        event,
        sector=min(sure, key=lambda name: array.sectors[name].width_deg, default=None),
        possible_sectors=frozenset(name for name, sector in sectors if any(map(sector.may_hold, main))),
    )
