"""The two kinds of failure that the command line reports without a traceback."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """Bad input (exit status 2). The message names the file, the place and the cause."""


class StationError(Exception):
    """Something other than the input failed (exit status 1)."""


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The likely meaning of a misspelt word, or else the words that are allowed."""
    by_folded = {choice.casefold(): choice for choice in choices}
    close = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.7)
    return f"did you mean {by_folded[close[0]]}?" if close else "allowed: " + ", ".join(by_folded.values())
