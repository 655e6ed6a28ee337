"""What a station learns from its reviews.

The shipped model stays as it is. Each reviewed sound shifts the model's odds for the sounds that resemble it,
the more so the further the model was from the reviewer (kernel logistic regression on top of the model).
So one wrong review spoils little, and a station without reviews labels as every other does.
"""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from daemon.events.event import Event
from daemon.events.fingerprint import is_current, numbers_in
from daemon.events.kinds import KINDS, LABELS, kind_of, source_of
from daemon.events.labels import SOURCE_OF_KIND, labelled
from daemon.events.model import Model, load_model, softmax
from dsp.frame import Floats

# Of each kind, among the reviews that corrected the model and among those that agreed with it.
_MOST_KEPT = 30
_LEAST_CHANCE = 0.003  # the model is never so sure that reviews cannot overrule it
_STRENGTH = 30.0
_REACH = 0.5
_ROUNDS = 150


class Example(NamedTuple):
    fingerprint: bytes
    label: str  # one of kinds.LABELS


class Learner:
    def __init__(self, examples: Iterable[Example] = (), model: Model | None = None) -> None:
        """Takes the newest examples first."""
        self._model = model or load_model()
        size = self._model.centre.size
        usable = [each for each in examples if is_current(each.fingerprint, size) and each.label in LABELS]
        self._places: Floats | None = None
        if usable:
            numbers = numbers_in([example.fingerprint for example in usable])
            allowed = np.array([_kinds_allowed(example.label) for example in usable])
            chances = self._model.chances(numbers)
            kept = _newest(allowed, chances)
            self._places = self._place(numbers[kept])
            self._shifts = _fit(_likeness(self._places, self._places), _scores(chances[kept]), allowed[kept])

    def relabelled(self, event: Event) -> Event:
        """For a new event, before it is published. Only its labels can change."""
        if self._places is None or not event.fingerprint:
            return event
        numbers = numbers_in([event.fingerprint])
        chances = self._model.chances(numbers)
        shift = _likeness(self._place(numbers), self._places) @ self._shifts
        return labelled(event, softmax(_scores(chances) + shift)[0])

    def _place(self, numbers: Floats) -> Floats:
        """Unit vectors, which lie close for sounds that the model's hidden units take for alike."""
        units = np.hstack(list(self._model.units(numbers)))
        return np.asarray(units / (np.linalg.norm(units, axis=1, keepdims=True) + 1e-9))


def _kinds_allowed(label: str) -> NDArray[np.bool_]:
    """A label such as `passby` or `other` leaves the model to choose among that source's kinds."""
    kind = kind_of(label)
    return np.asarray(np.array(KINDS) == kind if kind else source_of(label) == SOURCE_OF_KIND)


def _newest(allowed: NDArray[np.bool_], chances: Floats) -> list[int]:
    """Corrections are counted apart, so that months of confirmations do not push them out."""
    counts: Counter[tuple[bytes, bool]] = Counter()
    kept = []
    for at, agreed in enumerate((chances * allowed).sum(axis=1) >= 0.5):
        group = allowed[at].tobytes(), bool(agreed)
        counts[group] += 1
        if counts[group] <= _MOST_KEPT:
            kept.append(at)
    return kept


def _scores(chances: Floats) -> Floats:
    return np.log(chances + _LEAST_CHANCE)


def _likeness(places: Floats, others: Floats) -> Floats:
    return np.exp((2 * places @ others.T - 2) / _REACH)


def _fit(likeness: Floats, scores: Floats, allowed: NDArray[np.bool_]) -> Floats:
    """[example, kind]: at the optimum, each example's shift is `_STRENGTH` times its remaining error."""
    shifts = ahead = np.zeros_like(scores)
    step = 1 / (1 + _STRENGTH / 2 * likeness.sum(axis=1, keepdims=True))
    for done in range(_ROUNDS):
        shifted = scores + likeness @ ahead
        error = softmax(np.where(allowed, shifted, -np.inf)) - softmax(shifted)
        earlier, shifts = shifts, ahead + step * (_STRENGTH * error - ahead)
        ahead = shifts + done / (done + 3) * (shifts - earlier)  # Nesterov's momentum
    return shifts
