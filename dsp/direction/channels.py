"""Finds microphones that have died, so that the others can go on without them."""

import numpy as np
from numpy.typing import NDArray

from dsp.direction.geometry import Geometry
from dsp.frame import Floats

_SILENT = 0.01  # of the energy at the other microphones
_DEAF, _HEARING = 0.05, 0.5  # squared coherence


def dead_microphones(geometry: Geometry, powers: Floats, products: NDArray[np.complex128]) -> tuple[int, ...]:
    """Those that are silent, or that hiss or hum while the others hear one sound.

    `powers` has a row for each microphone, and `products` one for each pair.
    """
    count, (first, second) = len(powers), geometry.pairs
    if (powers == powers[0]).all():
        return tuple(range(count))  # silence, or one channel that a sound server has copied to all
    energies = powers.sum(axis=1)
    ranked = sorted(energies.tolist())
    silent = energies <= _SILENT * (ranked[count // 2] or ranked[-1])
    both = np.sqrt(powers[first] * powers[second]) + 1e-60
    likeness = (np.abs(products) ** 2 / both).sum(axis=1) / both.sum(axis=1)
    if not silent.any() and likeness.min() >= _DEAF:
        return ()
    dead = []
    for microphone in range(count):
        own = (first == microphone) | (second == microphone)
        # Microphones that are closer together are more alike in any case.
        peers = ~own & (geometry.spacings_m >= 0.9 * geometry.spacings_m[own].min())
        if silent[microphone] or (likeness[own].max() < _DEAF and (likeness[peers] > _HEARING).any()):
            dead.append(microphone)
    return tuple(dead)
