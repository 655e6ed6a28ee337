"""Labels of recordings that the model never saw, and what reviews gain. `benchmarks.labels` runs this.

The recordings are split into quarters. Each quarter is scored by a model trained like the shipped one,
but without it, and with fewer networks to save time.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from daemon.events.event import Event
from daemon.events.kinds import KINDS
from daemon.events.labels import SOURCE_OF_KIND, label_by
from daemon.events.learning import Example, Learner
from daemon.events.model import Model
from training.clips import FOLDER, HELD_OUT, Clip, read_manifest
from training.examples import SEED, Taught, examples_from
from training.fitting import fit
from training.scoring import ROWS, labelled_by, played, tally

RATES_HZ = (16_000, 48_000)
NETWORKS = 3
REVIEWS = (0, 5, 20)
SOURCES_A_KIND = 3  # recordings that a simulated site hears
SITES = 3  # for each quarter

Plays = list[tuple[Clip, list[Event]]]
_BLANK = Event(0, 1, 0, {}, 0, 0, 0, "other")


def print_scores(plays: Plays) -> None:
    held_out = [(clip, events) for clip, events in plays if clip.quarter == HELD_OUT]
    print("| Sounds | Counted if any event is | Held-out quarter | All four quarters |\n|---|---|---|---|")
    for row, (_, sources) in ROWS.items():
        counts = (tally(row, each) for each in (held_out, plays))
        cells = [f"{hits / count:.0%} ({hits} of {count})" if count else "" for hits, count in counts]
        print(f"| {row} | {', '.join(sorted(sources))} | {' | '.join(cells)} |")
    loudest = [
        (clip, max(events, key=lambda event: event.levels_db["LAFmax"])) for clip, events in plays if events
    ]
    print("\n| Confidence of the loudest event | Plays | sounds_like is right |\n|---|---|---|")
    for low, high in ((0, 0.49), (0.5, 0.89), (0.9, 1), (0, 1)):
        right = [
            event.sounds_like == clip.taught_as
            for clip, event in loudest
            if low <= (event.confidence or 0) <= high
        ]
        print(f"| {low} to {high} | {len(right)} | {np.mean(right):.0%} |")


def sites(
    examples: list[Taught], seed: int
) -> Iterator[tuple[list[list[Taught]], list[Taught], list[Taught]]]:
    """The sounds of each kind to review, the same sources in other scenes, and other recordings."""
    random = np.random.default_rng(seed)
    for _ in range(SITES):
        to_review, again, others = [], [], []
        for kind in KINDS:
            of_kind = [(each.clip.recording, each) for each in examples if each.clip and each.kind == kind]
            here = set(random.permutation(sorted({recording for recording, _ in of_kind}))[:SOURCES_A_KIND])
            heard = [each for recording, each in of_kind if recording in here]
            earlier = [each for each in heard if each.scene % 2 == 0]
            to_review.append([earlier[at] for at in random.permutation(len(earlier))])
            again += [each for each in heard if each.scene % 2]
            others += [each for recording, each in of_kind if recording not in here and each.scene < 2]
        yield to_review, again, others


def print_learning(models: dict[int, Model], examples: list[Taught]) -> None:
    right: dict[tuple[int, int], list[tuple[bool, bool]]] = defaultdict(list)
    for quarter, model in models.items():
        unseen = [
            each
            for each in examples
            if each.clip and (each.clip.quarter, each.clip.taught_as) == (quarter, each.kind)
        ]
        for to_review, *scored in sites(unseen, quarter):
            for count in REVIEWS:
                reviews = [
                    Example(each.fingerprint, each.kind) for kind in to_review for each in kind[:count]
                ]
                learner = Learner(reviews, model)
                for side, sounds in enumerate(scored):
                    for each in sounds:
                        event = learner.relabelled(
                            label_by(model, replace(_BLANK, fingerprint=each.fingerprint))
                        )
                        source = SOURCE_OF_KIND[KINDS.index(each.kind)]
                        right[count, side].append((event.sounds_like == each.kind, event.source == source))
    print("\n| Reviews a kind | Same sources: sounds_like | source | Others: sounds_like | source |")
    print("|---" * 5 + "|")
    for count in REVIEWS:
        shares = np.concatenate([np.mean(right[count, side], axis=0) for side in (0, 1)])
        print(f"| {count} | " + " | ".join(f"{share:.0%}" for share in shares) + " |")


def main() -> None:
    if not FOLDER.exists():
        print(f"The recordings were skipped: {FOLDER} is absent.")
        return
    clips = read_manifest(FOLDER)
    examples = examples_from(clips, FOLDER)
    models = {
        quarter: fit(
            [each for each in examples if not each.clip or each.clip.quarter != quarter], SEED, NETWORKS
        )
        for quarter in range(4)
    }
    print_scores(
        [
            (clip, labelled_by(models[clip.quarter], played(clip, FOLDER, rate)))
            for rate in RATES_HZ
            for clip in clips
        ]
    )
    print_learning(models, examples)
