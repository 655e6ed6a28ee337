"""Gives a fingerprint its chance of being each kind of sound. `python -m training` makes the weights."""

from dataclasses import asdict, dataclass
from functools import cache
from pathlib import Path

import numpy as np

from dsp.frame import Floats

WEIGHTS = Path(__file__).with_name("model.npz")


@dataclass(frozen=True, slots=True)
class Model:
    """A few networks of one hidden layer, whose answers are averaged."""

    centre: Floats  # [number]
    spread: Floats
    hidden: Floats  # [network, number, unit]
    hidden_bias: Floats  # [network, 1, unit]
    output: Floats  # [network, unit, kind], in the order of kinds.KINDS
    output_bias: Floats  # [network, 1, kind]

    def standardised(self, numbers: Floats) -> Floats:
        return (numbers - self.centre) / self.spread

    def units(self, numbers: Floats) -> Floats:
        """[network, sound, unit]"""
        return np.maximum(self.standardised(numbers) @ self.hidden + self.hidden_bias, 0)

    def chances(self, numbers: Floats) -> Floats:
        """[sound, kind], from [sound, number]."""
        return np.asarray(softmax(self.units(numbers) @ self.output + self.output_bias).mean(axis=0))

    def save(self, path: Path) -> None:
        with path.open("wb") as file:
            np.savez(file, **{name: array.astype(np.float16) for name, array in asdict(self).items()})


def softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


@cache
def load_model(path: Path = WEIGHTS) -> Model:
    with np.load(path) as arrays:
        return Model(**{name: arrays[name].astype(np.float64) for name in arrays})
