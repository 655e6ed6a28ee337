"""How long each row of a log lasts, worked out from the stamps of the first rows."""

from collections import Counter
from itertools import pairwise
from statistics import fmean, median_low

LONGEST_STEP_S = 3600
SHORTEST_STEP_S = 0.005
_FRACTIONS_S = (0.01, 0.02, 0.025, 0.05, 0.1, 0.125, 0.2, 0.25, 0.5)


def find_step_s(instants: list[float]) -> float:
    """ValueError says why there is none."""
    distinct = sorted(set(instants))
    if len(distinct) < 2:
        raise ValueError(
            "one time alone does not say how long its levels lasted; add an End or Duration column"
        )
    spacings_s = [later - earlier for earlier, later in pairwise(distinct)]
    usual_s = median_low(spacings_s)
    near_s = [spacing for spacing in spacings_s if abs(spacing / usual_s - 1) <= 0.25]
    # Stamps with few decimals come one or two of their last digit apart.
    rough_s = [spacing for spacing in spacings_s if spacing < 2.1 * usual_s]
    if len(near_s) < len(spacings_s) / 2:
        raise ValueError(
            "its rows are not evenly spaced, so their length is unknown; add an End or Duration column"
        )
    return _round_step_s(fmean(near_s)) or _round_step_s(fmean(rough_s)) or round(fmean(near_s), 3)


def _round_step_s(spacing_s: float) -> float | None:
    steps_s = (*_FRACTIONS_S, round(spacing_s / 60) * 60, round(spacing_s))
    return next(
        (step for step in steps_s if abs(spacing_s - step) <= min(0.06 * step, max(0.5, step / 100))), None
    )


def rows_per_stamp(instants: list[float]) -> int:
    return median_low(Counter(instants).values())
