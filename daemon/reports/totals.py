"""All that a report needs of the rows that grow with time. The totals of neighbouring spans add up."""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Annotated, Self

from daemon.common.localtime import DAY_S, HOUR_S
from daemon.common.spans import Span
from daemon.compliance.verdict import STATION
from daemon.episodes.episode import Episode
from daemon.episodes.find import find_episodes
from daemon.measuring.direction_totals import DirectionTotals
from daemon.pipeline.bodies import AlertBody
from daemon.reports.events import EventTotals, add_up_events
from daemon.reports.levels import LevelTotals, add_up_levels
from daemon.reports.rose import direction_totals
from daemon.reports.scope import Scope
from daemon.reports.verdicts import Outcome, outcomes
from daemon.reports.weather import Weather, add_up_weather
from daemon.storage.json_types import AS_IT_IS

MOST_ALERTS = 30  # listed, of the station's faults and of the rules' alerts each
EPISODES_EARLIER_S = DAY_S // 2  # a day's episodes run from noon to noon, so that no night is cut


@dataclass
class Alerts:
    listed: list[Annotated[AlertBody, AS_IT_IS]] = field(default_factory=list)
    count: int = 0
    raised: Counter[str] = field(default_factory=Counter)  # by standard/metric

    @property
    def faults(self) -> int:
        return sum(count for name, count in self.raised.items() if name.startswith(f"{STATION}/"))

    def add(self, alert: AlertBody) -> None:
        self.count += 1
        self.raised[f"{alert['standard']}/{alert['metric']}"] += alert["state"] == "raised"
        self._list([alert])

    def include(self, later: Self) -> None:
        self.count += later.count
        self.raised += later.raised
        self._list(later.listed)

    def _list(self, alerts: list[AlertBody]) -> None:
        for alert in alerts:
            is_fault = alert["standard"] == STATION
            if sum((each["standard"] == STATION) == is_fault for each in self.listed) < MOST_ALERTS:
                self.listed.append(alert)


@dataclass
class Totals:
    levels: LevelTotals
    outcomes: list[Outcome]
    events: EventTotals
    episodes: list[Episode]
    alerts: Alerts
    weather: Weather
    directions: DirectionTotals

    def include(self, later: Self) -> Self:
        self.levels.include(later.levels)
        own = {outcome.name: outcome for outcome in self.outcomes}
        for outcome in later.outcomes:
            if outcome.name in own:
                own[outcome.name].include(outcome)
            else:
                self.outcomes.append(outcome)
        self.events.include(later.events)
        self.episodes += later.episodes
        self.alerts.include(later.alerts)
        self.weather.include(later.weather)
        self.directions.include(later.directions)
        return self


def add_up(whole: Scope, part: Span, episodes_budget_s: float = math.inf) -> Totals:
    """Of a part that begins and ends with the whole, or at a midnight well inside it."""

    span = whole.start, whole.end

    def moved(move: Callable[[float], float]) -> Scope:
        start, end = (edge if edge in span else move(edge) for edge in part)
        return replace(whole, start=start, end=end)

    by_clock, noons = moved(lambda edge: edge), moved(lambda edge: edge - EPISODES_EARLIER_S)
    # Verdicts are kept by the hours of UTC, which some clocks cut in half.
    by_utc = moved(lambda edge: math.ceil(edge / HOUR_S) * HOUR_S)
    found, exceeded = outcomes(by_utc, -math.inf if whole.is_from_first else whole.start)
    alerts, store = Alerts(), whole.store
    for alert in store.messages("alert", by_utc.start, by_utc.end):
        alerts.add(alert)
    return Totals(
        add_up_levels(by_clock, whole),
        found,
        add_up_events(by_utc, whole, exceeded),
        find_episodes(store, whole.clock, noons.start, noons.end, budget_s=episodes_budget_s),
        alerts,
        add_up_weather(by_clock, whole),
        direction_totals(store, by_clock.latest.site.settings, *part)
        if whole.with_array or part != span
        else DirectionTotals(),
    )
