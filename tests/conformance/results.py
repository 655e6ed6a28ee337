"""Runs each check once, however many clauses read it."""

from functools import cache

import pytest

at_both_rates = pytest.mark.parametrize("rate", [44_100, 48_000])


@cache
def _margins(check, rate):
    return list(check(rate))


def passing(check, rate, test):
    """The readings of one test, which must exist and lie within the class 1 limits."""
    found = [margin for margin in _margins(check, rate) if margin.test == test]
    assert found
    assert [margin for margin in found if not margin.passed] == []
    return found


def largest(margins):
    return max(abs(margin.value) for margin in margins)


def failed_tests(check, rate=48_000):
    """Never cached: for a meter that a test has broken on purpose."""
    return {margin.test for margin in check(rate) if not margin.passed}
