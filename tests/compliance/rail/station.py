"""A station with a real site file and judge, fed with made-up records and events."""

from pathlib import Path

from daemon.compliance.conditions import Observation
from daemon.compliance.heard import LabelledSpan
from daemon.compliance.judge import Judge
from daemon.events.event import Event
from daemon.measuring.record import Origin, Record
from daemon.site.load import site_from_texts

START = 1_780_000_020  # on a whole minute

ARRAY = (
    "direction: {microphones: {1: [0.02, 0.02], 2: [-0.02, 0.02], 3: [-0.02, -0.02], 4: [0.02, -0.02]}, "
    "sectors: {yard: {from: 240, to: 300}}}\n"
)
FROM_THE_YARD = {"sector": "yard", "possible_sectors": frozenset({"yard"})}
FROM_ELSEWHERE = {"possible_sectors": frozenset()}


def site_of(standards, meter_type=1, position="{}"):
    text = (
        f"station: {{id: t, timezone: UTC}}\nmicrophone: {{meter_type: {meter_type}}}\nposition: {position}\n"
    )
    text += ARRAY * ("sector" in standards)
    return site_from_texts({str(Path("site.yaml").absolute()): f"{text}standards: [{standards}]\n"})


def sound(at_s, max_db, source, rise_db=30.0, fall_db=30.0, flags=(), reviewed=False, **more):
    at = START + at_s
    return Event(
        at - 0.2, at + 0.3, at, {"LAFmax": max_db}, max_db - rise_db, rise_db, fall_db, source,
        flags=frozenset(flags), reviewed=reviewed, id=f"{at_s:.1f}", **more,
    )  # fmt: skip


class Station:
    def __init__(self, standards, meter_type=1, position="{}", **data):
        site = site_of(standards, meter_type, position)
        context = site.context(Origin(**data))
        self.judge = Judge(site.rules(context), context)
        self.now = START

    def listen(self, seconds, laf_db=(50.0,), flags=(), step_s=None, levels_db=None):
        """Without `step_s`, as one long record: the rules on events need only to know that it was heard."""
        for _ in range(seconds // (step_s or seconds)):
            record = Record(self.now, step_s or seconds, levels_db or {}, laf_db, flags=frozenset(flags))
            self.judge.take(record)
            self.now += step_s or seconds
        return self

    def lose(self, seconds):
        self.now += seconds
        return self

    def weather(self, wind_mph=0.0, gust_mph=0.0, raining=False):
        self.judge.observe(Observation(self.now, self.now + 86400, wind_mph, gust_mph, raining))
        return self

    def label(self, label, first_s=0, last_s=86400):
        """A person names the sound of a span of time."""
        self.judge.heard.spans.append(LabelledSpan(START + first_s, START + last_s, label))
        self.judge.rules[0].retract(self.now)
        return self

    def hear(self, events):
        """The verdicts on single events."""
        return [verdict for event in events for verdict in self.judge.add_event(event)]

    def verdict(self):
        """Of the first rule, which must give the same status at a glance."""
        rule = self.judge.rules[0]
        glanced, verdict = rule.glance(self.now)[0], rule.verdict(self.now)
        assert glanced == verdict.outcome
        return self.judge._weigh(rule, verdict)
