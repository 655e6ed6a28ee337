"""What must hold of every rule, on seeded random scenes.

Two regulations break a property by their own arithmetic, and the tests allow for just that:
a louder neighbouring band hides a tone, and one more quiet sound can cost up to 1 dB in Table 2 of
40 CFR 201.26.
"""

import random
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from daemon.compliance.catalog import all_standards
from daemon.compliance.judge import Judge
from daemon.events.event import Event
from daemon.events.kinds import AUTOMATIC_SOURCES, LABELS, source_of
from daemon.measuring.record import Origin, Record
from dsp import LEVEL_NAMES
from tests.records import at, second, site_of

START, STEP_S, HOURS = at("2026-06-10 05:40"), 10, 1.5
TABLE_2_STEP_DB = 1.0
OPTIONS = {
    "truck-highway": "distance: 50 ft, surface: soft, speed_limit: 55 mph",
    "minnesota": "area: 1",
    "washington": "source: C, receiver: A",
    "oregon-ambient-increase": "ambient_L10: 44, ambient_L50: 41",
    "locomotive-moving": "built: 1995",
    "rail-steady-source": "sources: [switcher, load-cell]",
}
LIMITS = ("LAeq, max: 60", "LAE, max: 88", "L90, max: 50", "LAFmin, max: 45", "LASmax, max: 85, exempt: horn")


@cache
def site():
    uses = [f"{{use: {each.use}, {OPTIONS.get(each.use, '')}}}" for each in all_standards() if each.live]
    limits = [f"{{name: own-{index}, window: 10 min, metric: {text}}}" for index, text in enumerate(LIMITS)]
    return site_of(
        f"microphone: {{meter_type: 1}}\nstandards: [{', '.join(uses)}]\nlimits: [{', '.join(limits)}]"
    )


@cache
def scene(seed):
    """The level of each step, and the sounds. Both lie near the limits, where mistakes show."""
    chance = random.Random(seed)
    base_db, loud_db = (47, 52, 58, 66)[seed % 4], chance.uniform(82, 97)
    levels_db = [round(base_db + chance.gauss(0, 0.6), 2) for _ in range(int(HOURS * 3600 / STEP_S))]
    events = []
    for step in sorted(chance.sample(range(len(levels_db)), chance.randrange(45, 110))):
        start, max_db = START + step * STEP_S, round(chance.gauss(loud_db, 4), 2)
        source = chance.choices(AUTOMATIC_SOURCES, (8, 5, 1, 2, 1))[0]
        peaks_db = {"LAFmax": max_db, "LCSmax": max_db, "LZpeak": max_db}
        reviewed = chance.random() < (0, 0.9, 0.5)[seed % 3]
        events.append(
            Event(
                start,
                start + 1,
                start + 0.5,
                peaks_db,
                base_db,
                30,
                30,
                source,
                True,
                reviewed=reviewed,
                id=str(step),
            )
        )
    return levels_db, events


def judged(levels_db, events, missing=()):
    """Every rule's verdict at each quarter of an hour, and those on single events."""
    context = site().context(Origin(STEP_S))
    judge, verdicts = Judge(site().rules(context), context), {}
    by_step = {int(event.id): event for event in events}
    for step, level_db in enumerate(levels_db):
        start, event = START + step * STEP_S, by_step.get(step)
        if step not in missing:
            max_db = max(level_db, event.levels_db["LAFmax"]) if event else level_db
            named_db = {name: max_db if "max" in name or "peak" in name else level_db for name in LEVEL_NAMES}
            trace_db = (max_db, *[level_db] * 19)
            record = Record(
                start, STEP_S, named_db, trace_db, np.full(33, level_db - 15), np.full(11, level_db - 12)
            )
            singles = judge.add_event(event) if event else []
            verdicts |= {(each.standard, each.metric, event.id): each for each in singles}
            for conditions in context.all_conditions.values():
                conditions.add(record)
            for rule in judge.rules:
                rule.add(record)
        if (step + 1) % 90 == 0:
            for rule in judge.rules:
                verdict = judge.verdict_of(rule, start + STEP_S)
                if "event" not in verdict.working:
                    verdicts[rule.standard, rule.metric, step] = verdict
    return verdicts


@cache
def whole(seed):
    return judged(*scene(seed))


def contradictions(before, after, first, then):
    return [
        (key, verdict.value, after[key].value)
        for key, verdict in before.items()
        if key in after and (verdict.status, after[key].status) == (first, then)
        if not (verdict.metric == "Ladj_ave_max" and abs(verdict.value - after[key].value) <= TABLE_2_STEP_DB)
    ]


SEEDS = range(4)


def test_the_scenes_reach_every_outcome():
    outcomes = [verdict.outcome for seed in SEEDS for verdict in whole(seed).values()]
    assert all(
        outcomes.count(outcome) > 40 for outcome in ("within", "exceeded", "suspected", "inconclusive")
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_no_part_of_a_record_that_is_within_is_exceeded(seed):
    """Gaps of all sizes. A window that reaches into the missing beginning or end sees only a part."""
    chance, (levels_db, events) = random.Random(seed), scene(seed)
    for count, longest in ((12, 3), (3, 25), (1, 200)):
        firsts = [0, len(levels_db) - longest, *chance.sample(range(len(levels_db)), count)]
        missing = {step for first in firsts for step in range(first, first + chance.randint(1, longest))}
        assert contradictions(whole(seed), judged(levels_db, events, missing), "within", "exceeded") == []


@pytest.mark.parametrize("seed", SEEDS)
def test_louder_sound_never_turns_exceeded_into_within(seed):
    chance, (levels_db, events) = random.Random(seed), scene(seed)
    louder_db = [level_db + chance.choice((0, 0, 0.5, 8)) for level_db in levels_db]
    louder = [
        replace(
            event, levels_db={name: db + chance.choice((0, 3, 15)) for name, db in event.levels_db.items()}
        )
        for event in events
    ]
    found = contradictions(whole(seed), judged(louder_db, louder), "exceeded", "within")
    assert [each for each in found if each[0][1] != "tones"] == []


@pytest.mark.parametrize("seed", SEEDS)
def test_no_review_contradicts_a_verdict_that_did_not_rest_on_automatic_labels(seed):
    chance, (levels_db, events) = random.Random(seed), scene(seed)
    proven = {
        key: verdict
        for key, verdict in whole(seed).items()
        if verdict.status == "within" or "automatic_source" not in verdict.caveats
    }
    for labels in (LABELS, ["coupling"], ["retarder"], ["locomotive", "truck", "blast"], ["horn"]):
        reviewed = [
            event if event.reviewed else replace(event, source=source_of(label), label=label, reviewed=True)
            for event in events
            for label in [chance.choice(labels)]
        ]
        after = judged(levels_db, reviewed)
        assert contradictions(proven, after, "within", "exceeded") == []
        assert contradictions(proven, after, "exceeded", "within") == []


@pytest.mark.parametrize("seed", SEEDS)
def test_reviewing_what_a_suspicion_lists_settles_it(seed):
    levels_db, events = scene(seed)
    suspected = {key[0]: (key, each) for key, each in whole(seed).items() if each.outcome == "suspected"}
    for standard, label in (
        ("rail-coupling", "coupling"),
        ("rail-retarder", "retarder"),
        ("washington", "machine"),
    ):
        if standard in suspected:
            key, verdict = suspected[standard]
            ids = verdict.working["to_review"]
            for named, status in ((ids, "exceeded"), (ids[:-1], "inconclusive")):
                reviewed = [
                    replace(event, source=source_of(label), label=label, reviewed=True)
                    if event.id in named
                    else event
                    for event in events
                ]
                assert judged(levels_db, reviewed)[key].status == status


def statuses(standard, records, every):
    """Of one standard's first rule, by the time of each verdict."""
    place = site_of(f"standards: [{standard}]")
    context = place.context(Origin(int(records[0].duration_s), has_events=False))
    (rule,) = place.rules(context)
    found = {}
    for record in records:
        rule.conditions.add(record)
        rule.add(record)
        if record.end % every == 0:
            found[record.end] = rule.verdict(record.end).status
    return found


def with_gaps(records, chance, longest):
    firsts = [0, *chance.sample(range(len(records)), 4)]
    missing = {place for first in firsts for place in range(first, first + chance.randint(1, longest))}
    return [record for place, record in enumerate(records) if place not in missing]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_same_of_a_day_night_level(seed):
    """A steady 58.6 dB gives an Ldn of 65."""
    chance = random.Random(seed)
    levels_db = [58.1 + 0.25 * seed + chance.gauss(0, 1) for _ in range(216)]

    def day(levels_db):
        return [Record(at("00:00") + 600 * place, 600, {"LAeq": db}) for place, db in enumerate(levels_db)]

    before = statuses("hud-ldn", day(levels_db), 600)
    gappy = statuses("hud-ldn", with_gaps(day(levels_db), chance, 6), 600)
    louder = statuses("hud-ldn", day([db + chance.choice((0, 1)) for db in levels_db]), 600)
    assert {"within", "exceeded"} & set(before.values())
    assert not [end for end in gappy if (before[end], gappy[end]) == ("within", "exceeded")]
    assert not [end for end in before if (before[end], louder[end]) == ("exceeded", "within")]


@pytest.mark.parametrize("seed", range(2))
def test_gaps_make_no_tone(seed):
    """The band stands out for just under half of the hour, so that the right gaps would lift its median."""
    chance = random.Random(seed)
    records = [
        second(at("01:00") + place, 50, thirds={1000: 45 if place >= 1830 else 35}) for place in range(3600)
    ]
    assert list(statuses("oregon-tones", records, 3600).values()) == ["within"]
    assert list(statuses("oregon-tones", records[chance.randint(100, 350) :], 3600).values()) == [
        "inconclusive"
    ]
