"""Fits the networks."""

import numpy as np
from numpy.random import Generator as Random
from numpy.typing import NDArray
from sklearn.neural_network import MLPClassifier

from daemon.events.fingerprint import numbers_in
from daemon.events.kinds import KINDS
from daemon.events.model import Model
from dsp.frame import Floats
from training.examples import Taught

_NETWORKS = 8
_UNITS = 128
_ROUNDS = 50
_DRAWN = 12_000  # examples in a round
_JITTER = 0.3  # in spreads of each number, so that no network leans on a fine difference
_DROPPED = 0.1  # of the numbers, so that none leans on one alone

# The fitted odds are multiplied by these. They trade false yard labels against missed ones, and were chosen
# by cross-validation over the three quarters of the recordings that are not held out.
_ODDS = {"impact": 0.5, "train": 1.4, "road-vehicle": 0.6, "aircraft": 1.3, "weather": 1.3, "horn": 1.2}


def fit(examples: list[Taught], seed: int, networks: int = _NETWORKS) -> Model:
    numbers = numbers_in([example.fingerprint for example in examples])
    centre, spread = numbers.mean(axis=0), numbers.std(axis=0) + 0.05
    inputs = ((numbers - centre) / spread).astype(np.float32)
    fitted = [_network(inputs, examples, np.random.default_rng([seed, at])) for at in range(networks)]
    hidden, output, hidden_bias, output_bias = (np.array(part, float) for part in zip(*fitted, strict=True))
    odds = np.log([_ODDS.get(kind, 1) for kind in KINDS])
    return Model(centre, spread, hidden, hidden_bias[:, None], output, output_bias[:, None] + odds)


def _network(inputs: NDArray[np.float32], examples: list[Taught], random: Random) -> list[Floats]:
    """The weights of both layers, then their biases: the mean of the later rounds, which wavers less."""
    kinds = np.array([KINDS.index(example.kind) for example in examples])
    weights = np.array([example.weight for example in examples])
    network = MLPClassifier(
        (_UNITS,), alpha=0.02, batch_size=256, learning_rate_init=0.002, random_state=random.integers(2**31)
    )
    rounds, shape = [], (min(_DRAWN, 100 * kinds.size), inputs.shape[1])
    for _ in range(_ROUNDS):
        drawn = random.choice(kinds.size, shape[0], p=weights / weights.sum())
        kept = inputs[drawn] * (random.random(shape, np.float32) >= _DROPPED) / (1 - _DROPPED)
        jittered = kept + _JITTER * random.standard_normal(shape, np.float32)
        network.partial_fit(jittered, kinds[drawn], classes=range(len(KINDS)))
        rounds.append([part.copy() for part in (*network.coefs_, *network.intercepts_)])
    return [np.mean(part, axis=0) for part in zip(*rounds[_ROUNDS // 2 :], strict=True)]
