"""Exempt sounds, directions and logs, as unknowns of a limit on levels."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from daemon.compliance.heard import LabelledSpan
from daemon.compliance.judge import Judge
from daemon.events.event import Event
from daemon.measuring.record import Origin, Record
from tests.compliance.rail.station import ARRAY
from tests.records import at, second, site_of

L1 = "limits: [{name: own, metric: L1, window: 1 h, max: 60, exempt: [horn, train]}]"


class Scene:
    """Levels and labelled sounds, given to the rules as the pipeline gives them."""

    def __init__(self, text, start="23:00", **origin):
        site = site_of(text)
        context = site.context(Origin(**origin))
        self.judge, self.now, self.news = Judge(site.rules(context), context), at(start), []

    def play(self, seconds, level_db, **more):
        for _ in range(seconds):
            self.news += self.judge.add(replace(second(self.now, level_db), **more))
            self.now += 1
        return self

    def sound(self, seconds, level_db, source, **event):
        start = self.judge.heard.unsettled_since = self.now
        self.play(seconds, level_db)
        levels_db = {"LAFmax": level_db}
        self.judge.add_event(
            Event(start, self.now, start, levels_db, 40, 30, 30, source, id=f"{start}", **event)
        )
        self.judge.heard.unsettled_since = None
        return self.play(2, 40)

    def rows(self, count, step_s, **levels_db):
        for _ in range(count):
            self.judge.add(Record(self.now, step_s, levels_db, flags=frozenset({"ln_from_leq"})))
            self.now += step_s
        return self

    def verdict(self, metric=None):
        rule = next(rule for rule in self.judge.rules if metric in (None, rule.metric))
        return self.judge.verdict_of(rule, self.now)


def test_an_excess_that_only_horns_make_is_suspected_and_never_exceeded_on_the_way():
    scene = Scene(L1).play(20, 70).sound(5, 90, "horn").sound(30, 90, "horn").sound(5, 90, "horn")
    verdict = scene.verdict()
    assert (verdict.outcome, verdict.value, verdict.working["seconds_above"]) == ("suspected", 90, 60)
    assert verdict.working["to_review"] == [str(at("23:00:27"))]
    assert "exceeded" not in {each.status for each in scene.news}


@pytest.mark.parametrize(
    ("source", "event", "outcome", "rests_on_labels"),
    [
        ("horn", {"reviewed": True}, "within", False),
        ("locomotive", {"reviewed": True}, "within", False),
        ("other", {"reviewed": True, "label": "machine"}, "exceeded", False),
        ("other", {}, "exceeded", True),
        ("passby", {"sounds_like": "train"}, "suspected", True),
    ],
)
def test_what_a_label_makes_of_it(source, event, outcome, rests_on_labels):
    verdict = Scene(L1).play(3550, 40).sound(40, 90, source, **event).verdict()
    assert (verdict.outcome, "automatic_source" in verdict.caveats) == (outcome, rests_on_labels)
    assert (verdict.certainty == "confirmed") == (event.get("label") == "machine")


def test_an_excess_that_stands_without_the_horns_shows_its_own_level():
    verdict = Scene(L1).play(40, 65).sound(40, 90, "horn").verdict()
    assert (verdict.status, verdict.value, verdict.certainty) == ("exceeded", 65, "measured")


def test_a_sites_own_limit_has_no_exemptions_unless_it_names_some():
    assert (
        Scene(L1.replace(", exempt: [horn, train]", "")).sound(40, 90, "horn").verdict().status == "exceeded"
    )


def test_a_site_may_trust_the_labels():
    scene = Scene(L1.replace("exempt", "identify: automatic, exempt")).play(3550, 40).sound(40, 90, "horn")
    assert scene.verdict().status == "within"


def test_a_maximum_inside_a_long_sound_is_judged_at_its_own_time():
    scene = Scene("standards: [{use: washington, source: C, receiver: A}]").sound(120, 70, "other")
    first = next(each for each in scene.news if each.metric == "LAFmax" and each.status == "exceeded")
    assert (first.end, first.value, first.limit) == (at("23:00:01"), 70, 65)


def test_a_span_of_time_can_be_exempt():
    scene = Scene("standards: [oregon-new-source]")
    scene.judge.heard.spans.append(LabelledSpan(scene.now, scene.now + 100, "construction"))
    assert scene.play(100, 80).play(3500, 40).verdict("L1").status == "within"


@pytest.mark.parametrize("metric", ["LAeq", "L50", "LAFmax"])
@pytest.mark.parametrize(
    ("sectors_db", "result"),
    [
        ({"yard": 69.9, "unlocated": 50}, ("exceeded",)),
        ({"yard": 30, "unlocated": 69.9}, ("inconclusive", "unlocated")),
        ({"yard": 30, "unlocated": 35}, ("within",)),
        (None, ("inconclusive", "unlocated")),
    ],
)
def test_a_limit_on_a_sector(metric, sectors_db, result):
    scene = Scene(f"{ARRAY}limits: [{{name: own, metric: {metric}, window: 10 s, max: 55, sector: yard}}]")
    verdict = scene.play(10, 70, sectors_db=sectors_db).verdict()
    assert (verdict.status, *verdict.reasons) == result
    assert verdict.status != "exceeded" or (verdict.certainty, verdict.value) == (
        "located",
        approx(69.9, abs=0.2),
    )


def test_a_neighbours_blow_is_not_put_down_to_a_steady_yard():
    blow = [90, 86, 82, 78, 74, 70, 66, 62, 58, 54]
    scene = Scene(f"{ARRAY}limits: [{{name: own, metric: LAFmax, max: 55, sector: yard}}]")
    assert scene.play(1, blow, sectors_db={"yard": 54, "unlocated": 40}).verdict().status != "exceeded"


@pytest.mark.parametrize(
    ("levels_db", "statuses"),
    [
        ({"LAeq": 60, "L1": 70, "L50": 40, "L90": 40}, ["within", "inconclusive", "within"]),
        ({"LAeq": 60}, ["inconclusive", "inconclusive", "inconclusive"]),
        ({"LAeq": 49}, ["within", "within", "within"]),
        ({"LAeq": 62, "LAFmax": 63, "LAFmin": 61}, ["exceeded", "exceeded", "within"]),
        ({"LAeq": 62, "L50": 58, "L10": 64, "L1": 76}, ["exceeded", "exceeded", "exceeded"]),
    ],
)
def test_a_rows_leq_only_bounds_its_ln(levels_db, statuses):
    """By day: L50 55, L10 60 and L1 75. A share p of the time above L puts the Leq over L + 10 log10(p)."""
    scene = Scene("standards: [oregon-new-source]", "12:00", step_s=10, has_events=False).rows(
        360, 10, **levels_db
    )
    assert [scene.verdict(metric).status for metric in ("L50", "L10", "L1")] == statuses


def test_a_leq_over_a_limit_proves_that_the_maximum_was_too():
    scene = Scene("limits: [{name: own, metric: LAFmax, max: 55}]", step_s=10, has_events=False)
    assert scene.rows(1, 10, LAeq=54).verdict().reasons == ("not_measured",)
    assert scene.rows(1, 10, LAeq=56).verdict().status == "exceeded"


def test_missing_time_never_raises_a_level():
    scene = Scene("limits: [{name: own, metric: LAeq, window: 100 s, max: 60}]").play(92, 60.2)
    assert scene.verdict().reasons == ("coverage",)
    assert scene.play(6, 60.2).verdict().value == approx(60.2 + 10 * math.log10(0.98))


def test_a_limit_on_a_quiet_level_is_not_kept_by_missing_time():
    assert (
        Scene("limits: [{name: own, metric: L95, window: 100 s, max: 50}]").play(92, 60).verdict().status
        != "within"
    )


def test_an_hour_across_seven_oclock_shows_a_level_that_occurred():
    verdict = Scene("standards: [oregon-new-source]", "06:02").play(3480, 53).play(120, 40).verdict("L50")
    assert (verdict.status, verdict.value, verdict.limit) == ("exceeded", 53, 50)


@pytest.mark.parametrize(
    ("flag", "hours", "level_db", "result"),
    [
        ("microphone_doubtful", "", 40, ("inconclusive", "microphone_doubtful")),
        ("clock_guessed", "hours: 22:00-07:00, ", 70, ("inconclusive", "clock_guessed")),
        ("clock_guessed", "", 70, ("exceeded",)),
    ],
)
def test_a_doubtful_microphone_or_clock(flag, hours, level_db, result):
    scene = Scene(f"limits: [{{name: own, metric: LAeq, window: 5 s, {hours}max: 55}}]").play(6, level_db)
    latest = scene.play(1, level_db, flags=frozenset({flag})).news[-1]
    assert (latest.status, *latest.reasons) == result
