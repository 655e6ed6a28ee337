import sys
from dataclasses import asdict
from pathlib import Path
from subprocess import run

import numpy as np
import pytest

from daemon.events.fingerprint import numbers_in
from daemon.events.kinds import KINDS
from daemon.events.model import WEIGHTS, load_model
from tests.shared_files import shared
from training.clips import Clip, read_manifest
from training.credits import CREDITS, credits_for
from training.examples import Taught, events_in, taught_by
from training.fitting import fit
from training.lessons import FAMILIES, Lesson, lessons


@pytest.mark.parametrize(
    ("licence", "free"),
    [
        ("CC0 (ESC-10: CC BY 3.0)", True),
        ("CC-BY-3.0", True),
        ("Creative Commons Attribution 3.0 Unported", True),
        ("public domain", True),
        ("CC BY-SA 4.0", False),
        ("CC-BY-NC (ESC-10: CC BY 3.0)", False),
        ("GPL-3.0 (repository)", False),
        ("Apache-2.0 (repository)", False),
        ("", False),
    ],
)
def test_only_clips_with_a_free_licence_are_learnt_from_and_credited(licence, free):
    clip = Clip(Path("a.ogg"), "dog", "a", "Somebody", licence, "some/where", 8, 0.01)
    assert any(lesson.origin == clip for lesson in lessons([clip])) == free
    assert ("Somebody" in credits_for([clip])) == free


def test_the_credits_are_those_of_the_clips():
    assert CREDITS.read_text(encoding="utf-8") == credits_for(read_manifest(shared("samples/labelled")))


def test_every_family_makes_a_sound_that_follows_from_its_seed():
    for name, (_, family, _) in FAMILIES.items():
        first, again = (family(np.random.default_rng(3)) for _ in range(2))
        assert 0 < first.std() < np.inf, name
        assert np.array_equal(first, again), name


def test_the_shipped_model_knows_scenes_of_another_seed():
    """It fails if the fingerprint or the detector has changed so far that training must be run again."""
    city, names = (
        shared("samples/labelled/background/city.flac"),
        ("impact", "squeal", "horn", "bark", "siren"),
    )
    scenes = [Lesson(name, number) for name in names for number in range(4)]
    examples = [each for lesson in scenes for each in taught_by(lesson, events_in(lesson.records(99, city)))]
    best = load_model().chances(numbers_in([each.fingerprint for each in examples])).argmax(axis=1)
    assert np.mean([KINDS[at] == each.kind for at, each in zip(best, examples, strict=True)]) >= 0.8


def test_fitting_is_repeatable_and_numpy_alone_runs_the_saved_model(tmp_path):
    """Each kind is marked by one number of its own."""
    marks = 50 * np.eye(len(KINDS), len(KINDS) + 1, 1, np.int8)
    examples = [Taught(mark.tobytes(), kind, 1, None, 0) for mark, kind in zip(marks, KINDS, strict=True)]
    first, again = (fit(examples, seed=5, networks=1) for _ in range(2))
    assert all(map(np.array_equal, asdict(first).values(), asdict(again).values()))
    first.save(tmp_path / "model.npz")
    chances = load_model(tmp_path / "model.npz").chances(numbers_in([each.fingerprint for each in examples]))
    assert chances == pytest.approx(np.eye(len(KINDS)), abs=0.1)


def test_a_station_needs_under_1_mb_of_weights_and_no_training_library():
    assert WEIGHTS.stat().st_size < 1_000_000
    script = "import sys, daemon.station.station; print({'sklearn', 'training'} & sys.modules.keys())"
    assert run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "set()\n"
