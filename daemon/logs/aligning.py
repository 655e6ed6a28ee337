"""Settles what the files of one log must share: the order of dates, the step, the zone and the start."""

from collections.abc import Sequence
from datetime import UTC, datetime, time, timedelta, timezone, tzinfo

from daemon.common.localtime import rfc3339
from daemon.logs.options import LogOptions, pasteable
from daemon.logs.source import Source
from daemon.yaml_files.units import format_duration


def settle_date_order(sources: Sequence[Source], options: LogOptions) -> None:
    """Logs given together come from one meter, so one that shows its order speaks for the rest."""
    for source in sources:
        given, timeline = options.date_order, source.timeline
        timeline.date_order = (given if source.has_levels else None) or timeline.evident_date_order() or given
    for kind in (True, False):
        timelines = [source.timeline for source in sources if source.has_levels == kind]
        if len(shown := {timeline.date_order for timeline in timelines} - {None}) == 1:
            for timeline in timelines:
                timeline.date_order = next(iter(shown))


def settle_step_s(sources: Sequence[Source]) -> float:
    logged = [source for source in sources if not source.timeline.single_row]
    for source in logged:
        if source.timeline.step_s != logged[0].timeline.step_s:
            raise source.file.error(
                f"its step is {format_duration(source.timeline.step_s)} and that of {logged[0].file.name} is "
                f"{format_duration(logged[0].timeline.step_s)}; analyze each alone"
            )
    step_s = max(source.timeline.step_s for source in logged or sources)
    if not step_s:
        raise sources[0].file.error(
            "does not say how long its levels lasted; add an End or Duration column, or give it as in "
            "--step 15min"
        )
    for source in sources:
        source.timeline.step_s = step_s
    return step_s


def log_zone(sources: Sequence[Source], options: LogOptions) -> tzinfo:
    """The zone of local days and nights."""
    if given := options.timezone or options.site_zone:
        return given
    for source in sources:
        timeline = source.timeline
        own = timeline.stated_zone
        if own or (timeline.offset_s is not None and (own := timezone(timedelta(seconds=timeline.offset_s)))):
            if own == UTC and (timeline.stated_zone or (timeline.times and timeline.times.offset_s == 0)):
                source.file.remark("its times are in UTC; give --timezone for local days and nights")
            return own
    return (options.start.tzinfo if options.start else None) or UTC


def place_dated(source: Source, zone: tzinfo, options: LogOptions) -> None:
    stated = None if options.timezone else source.timeline.stated_zone
    source.timeline.zone = stated or zone
    source.scan()
    began = datetime.fromtimestamp(source.earliest, UTC)
    if stated and began.astimezone(stated).utcoffset() != began.astimezone(zone).utcoffset():
        source.file.remark(
            f"its times were read in {stated}, as its title says; if the meter kept the site's time, give "
            f"--timezone {zone}"
        )
    if source.offset_changes and isinstance(zone, timezone):
        source.file.remark("its offset changes, but the first was kept for days and nights; give --timezone")


def place_logs(sources: Sequence[Source], zone: tzinfo, options: LogOptions) -> bool:
    """Gives each file its place in time, and tells whether that time is known."""
    start = options.start and options.start.replace(tzinfo=options.start.tzinfo or zone)
    if sources[0].timeline.dated:
        for source in sources:
            place_dated(source, zone, options)
        _move(sources, start, zone)
        return start is not None or not any(source.time_unknown for source in sources)
    if days := _days(sources, start):
        for source, day in zip(sources, days, strict=True):
            source.timeline.zone, source.timeline.origin_s = zone, day.replace(tzinfo=UTC).timestamp()
            source.scan()
        return True
    end = start.timestamp() if start else 0.0
    for source in sources:
        source.scan()
        source.shift_s = end - source.earliest
        end = source.latest_end + source.shift_s
        if start is None:
            dated = source.timeline.title_date()
            hint = f"; by its title, that may be {pasteable('--start', [dated])}" if dated else ""
            source.file.remark(f"has no dates, so rules that depend on the hour need --start{hint}")
    return start is not None


def _days(sources: Sequence[Source], start: datetime | None) -> list[datetime]:
    """The day of each file of clock times, where a date alone dates them as they are written."""
    if any(not (times := source.timeline.times) or times.elapsed for source in sources):
        return []
    if start:
        return [start] if start.time() == time() and len(sources) == 1 else []
    titled = [source.table.maker.dated_by_title and source.timeline.title_date() for source in sources]
    days = [datetime.fromisoformat(day) for day in titled if day] if all(titled) else []
    for source, day in zip(sources, days, strict=False):
        source.file.remark(f"its times were dated {day.date()}, as its title is")
    return days


def _move(sources: Sequence[Source], start: datetime | None, zone: tzinfo) -> None:
    first = min(sources, key=lambda source: source.earliest)
    shift_s = start.timestamp() - first.earliest if start else 0
    if shift_s and not first.time_unknown:
        own = rfc3339(first.earliest, zone)
        first.file.remark(f"begins at {own} by its own clock, and was moved to --start")
    for source in sources:
        source.shift_s = shift_s
