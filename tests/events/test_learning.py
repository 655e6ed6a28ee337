"""The reviews here call horns alarms, which no shipped model would."""

from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest

from daemon.events.kinds import KINDS, LABELS
from daemon.events.learning import Example, Learner
from tests.events import timbres
from tests.events.scenes import RATE, detect, over_pink


def event_of(sound, level_db=80):
    (event,) = detect(over_pink([(2.3, level_db, sound)], 5 + sound.size / RATE))
    return event


@cache
def hooters():
    """One hooter, heard eight times at other levels and lengths."""
    return [event_of(timbres.chord(RATE, (420, 530), 1 + 0.1 * at), 70 + 3 * at) for at in range(8)]


@cache
def blow():
    return event_of(timbres.blow(np.random.default_rng(0), RATE))


def reviews(events, label):
    return [Example(event.fingerprint, label) for event in events]


def test_five_reviews_rename_that_sound_and_no_other():
    learner = Learner(reviews(hooters()[:5], "alarm"))
    for event in hooters()[5:]:
        learnt = learner.relabelled(event)
        assert (event.sounds_like, learnt.sounds_like, learnt.source) == ("horn", "alarm", "other")
        changed = {
            each.name for each in fields(event) if getattr(learnt, each.name) is not getattr(event, each.name)
        }
        assert changed <= {"source", "sounds_like", "confidence", "flags"}
        assert learnt.flags == event.flags
    assert learner.relabelled(blow()).source == "coupling"


def test_a_source_without_a_kind_leaves_the_model_to_choose_among_its_kinds():
    learnt = Learner(reviews(hooters()[:5], "passby")).relabelled(hooters()[6])
    assert learnt.source == "passby"
    assert learnt.sounds_like in ("train", "road-vehicle")
    assert "contains_horn" in learnt.flags


def test_one_slip_is_outvoted():
    learner = Learner(reviews(hooters()[:1], "animal") + reviews(hooters()[1:6], "horn"))
    assert [learner.relabelled(event).sounds_like for event in hooters()[6:]] == ["horn"] * 2


def test_a_heavy_impact_stays_a_coupling_though_it_was_not_the_yards():
    assert Learner(reviews([blow()] * 5, "impact")).relabelled(blow()).source == "coupling"


def test_months_of_confirmations_do_not_push_out_a_correction():
    learner = Learner(reviews([blow()] * 250, "coupling") + reviews(hooters()[:5], "coupling"))
    assert learner.relabelled(hooters()[6]).sounds_like == "impact"


def test_a_source_that_the_detector_settled_is_kept():
    settled = replace(hooters()[6], source="other", keeps_source=True)
    learnt = Learner(reviews(hooters()[:5], "coupling")).relabelled(settled)
    assert (learnt.source, learnt.sounds_like) == ("other", "impact")


@pytest.mark.parametrize(
    "spoil",
    [
        lambda example: example._replace(fingerprint=b""),
        lambda example: example._replace(fingerprint=example.fingerprint[:-1]),
        lambda example: example._replace(fingerprint=b"\xff" + example.fingerprint[1:]),
        lambda example: example._replace(label="unheard-of"),
    ],
)
def test_a_spoilt_or_foreign_example_teaches_nothing(spoil):
    learner = Learner(map(spoil, reviews(hooters()[:5], "alarm")))
    assert learner.relabelled(hooters()[6]) is hooters()[6]


def test_any_bytes_and_any_label_give_a_valid_label():
    random, first = np.random.default_rng(0), blow().fingerprint
    prints = [first[:1] + random.bytes(len(first) - 1) for _ in range(3 * len(LABELS))]
    learner = Learner(map(Example, prints, LABELS * 3))
    for fingerprint in prints:
        learnt = learner.relabelled(replace(blow(), fingerprint=fingerprint))
        assert 0 <= learnt.confidence <= 1
        assert learnt.sounds_like in KINDS
