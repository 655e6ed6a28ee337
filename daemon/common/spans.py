"""Spans of Unix time."""

from bisect import bisect_right
from collections.abc import Iterable

Span = tuple[float, float]


def joined(spans: Iterable[Span]) -> list[Span]:
    """In order, with those that touch made one."""
    runs: list[Span] = []
    for start, end in sorted(spans):
        if runs and start <= runs[-1][1]:
            runs[-1] = runs[-1][0], max(end, runs[-1][1])
        else:
            runs.append((start, end))
    return runs


def without(spans: Iterable[Span], others: list[Span]) -> list[Span]:
    """`others` are in order, and do not overlap."""
    left, ends = [], [end for _, end in others]
    for start, end in spans:
        index = bisect_right(ends, start)
        while index < len(others) and others[index][0] < end:
            left.append((start, others[index][0]))
            start, index = others[index][1], index + 1
        left.append((start, end))
    return [(start, end) for start, end in left if start < end]
