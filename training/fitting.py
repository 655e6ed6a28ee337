"""Fits the networks."""

import numpy as np
from sklearn.neural_network import MLPClassifier

from daemon.events.fingerprint import numbers_in
from daemon.events.kinds import KINDS
from daemon.events.model import Model
from dsp.frame import Floats
from training.examples import Taught

_NETWORKS = 6
_UNITS = 128
_ROUNDS = 30
_DRAWN = 12_000  # examples in a round
_JITTER = 0.3  # in spreads of each number, so that no network leans on a fine difference

# The fitted odds are multiplied by these. They trade false yard labels against missed ones, and were chosen
# by cross-validation over the three quarters of the recordings that are not held out.
_ODDS = {"impact": 0.55, "train": 1.4, "road-vehicle": 0.45, "aircraft": 1.5, "squeal": 1.2, "horn": 1.3}


def fit(examples: list[Taught], seed: int, networks: int = _NETWORKS) -> Model:
    numbers = numbers_in([example.fingerprint for example in examples])
    centre, spread = numbers.mean(axis=0), numbers.std(axis=0) + 0.05
    fitted = [_network((numbers - centre) / spread, examples, seed, at) for at in range(networks)]
    hidden, output = (np.array([each.coefs_[layer] for each in fitted], float) for layer in (0, 1))
    biases = [np.array([each.intercepts_[layer][None] for each in fitted], float) for layer in (0, 1)]
    return Model(
        centre, spread, hidden, biases[0], output, biases[1] + np.log([_ODDS.get(kind, 1) for kind in KINDS])
    )


def _network(inputs: Floats, examples: list[Taught], seed: int, number: int) -> MLPClassifier:
    random = np.random.default_rng([seed, number])
    kinds = np.array([KINDS.index(example.kind) for example in examples])
    weights = np.array([example.weight for example in examples])
    network = MLPClassifier(
        (_UNITS,), alpha=0.05, batch_size=256, learning_rate_init=0.002, random_state=random.integers(2**31)
    )
    for _ in range(_ROUNDS):
        drawn = random.choice(kinds.size, _DRAWN, p=weights / weights.sum())
        jittered = inputs[drawn] + _JITTER * random.standard_normal((_DRAWN, inputs.shape[1]), np.float32)
        network.partial_fit(jittered.astype(np.float32), kinds[drawn], classes=range(len(KINDS)))
    return network
