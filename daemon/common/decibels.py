"""Arithmetic on levels (40 CFR 201.1)."""

import math
from collections.abc import Iterable


def energy(level_db: float) -> float:
    return math.pow(10.0, level_db / 10)


def level(energy: float) -> float:
    return 10 * math.log10(energy) if energy > 0 else -math.inf


def energy_average(levels_db: Iterable[float]) -> float:
    energies = [energy(level_db) for level_db in levels_db]
    return level(math.fsum(energies) / len(energies))


def exceeded_rank(count: int, percent: float) -> int:
    """How many of `count` samples, from the loudest down, make up `percent` of the time."""
    return max(1, math.ceil(count * percent / 100 - 1e-9))


def round_half_up(value: float, decimals: int = 0) -> float:
    """Rounds as the regulations do. The small nudge keeps a computed 84.49999999 from going down."""
    scale = 10.0**decimals
    return math.floor(value * scale + 0.5 + 1e-9) / scale
