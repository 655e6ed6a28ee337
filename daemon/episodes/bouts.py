"""Which bouts of loud rows broke a limit over a window, and which only fell in the same window."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from daemon.episodes.episode import LEAST_SHARE, Alarm, Excess, Piece, whole_window
from daemon.episodes.loudness import Loudness
from daemon.episodes.rows import Mask, Rows


def loud_pieces(rows: Rows, loudness: Loudness, alarms: Sequence[Alarm]) -> Iterator[Piece]:
    """First the sound that proves an excess. What is left can only be suspected."""
    taken = np.zeros_like(loudness.loud)
    for proven in (True, False):
        if eligible := [alarm for alarm in alarms if alarm.proven or not proven]:
            search = _Search(rows, loudness, eligible, proven, ~(taken | (loudness.doubted & proven)))
            yield from search.pieces(taken)


class _Search:
    def __init__(
        self, rows: Rows, loudness: Loudness, alarms: Sequence[Alarm], proven: bool, counted: Mask
    ) -> None:
        self._rows, self._loudness, self._alarms, self._proven = rows, loudness, alarms, proven
        self._loud = loudness.loud & counted
        self._shares = np.where(counted, loudness.shares, 0.0)
        pauses_s = rows.starts[self._loud][1:] - rows.ends[self._loud][:-1]
        self._bouts = np.zeros(self._loud.size, int)  # numbered from 1; quiet rows have 0
        self._bouts[self._loud] = 1 + np.cumsum([False, *(pauses_s > loudness.pause_s)])[: self._loud.sum()]
        self._excesses: dict[int, Excess] = {}

    def pieces(self, taken: Mask) -> Iterator[Piece]:
        """Adds their rows to `taken`."""
        for alarm in self._alarms:
            window = self._rows.touching([(alarm.start, alarm.end)])
            if alarm.proven == self._proven and not (window & self._loudness.loud).any():
                yield whole_window(alarm, self._loudness.kind)
        self._search_windows()
        self._match_verdicts(taken)
        rows, loudness, maxima_db = self._rows, self._loudness, self._rows.level_db("LAFmax")
        for bout, excess in self._excesses.items():
            places = np.flatnonzero(self._bouts == bout)
            taken[places] = True
            # Runs end at each minute, so that an episode can be cut to any span without its loudest part.
            apart = (rows.starts[places[1:]] > rows.ends[places[:-1]]) | (
                np.diff(rows.starts[places] // 60) > 0
            )
            firsts = np.flatnonzero(np.append(True, apart))
            columns = (
                rows.starts[places[firsts]], np.maximum.reduceat(rows.ends[places], firsts),
                np.fmax.reduceat(maxima_db[places], firsts), rows.coarse[places[firsts]],
            )  # fmt: skip
            for start, end, max_db, coarse in zip(*(column.tolist() for column in columns), strict=True):
                max_db = max_db if max_db == max_db else None
                yield Piece(
                    start, end, excess, loudness.kind, max_db, None, loudness.sector, loudness.band_hz, coarse
                )

    def _search_windows(self) -> None:
        """Only each hour's worst verdict is stored, so other excesses of that hour have to be found again."""
        rows, figures, left = self._rows, self._loudness.figures, self._shares.copy()
        firsts = np.minimum(
            rows.starts.searchsorted(rows.ends - self._loudness.window_s), np.arange(left.size)
        )
        owners = np.full(left.size, -1)
        for number, alarm in reversed(list(enumerate(self._alarms))):
            owners[(rows.ends > alarm.since) & (rows.starts < alarm.until)] = number
        while figures and left.size:
            totals = np.append(0, np.cumsum(left))
            sums = np.where(owners >= 0, totals[1:] - totals[firsts], 0)
            last = int(sums.argmax())
            window = np.zeros_like(self._loud)
            window[firsts[last] : last + 1] = True
            window &= left > 0
            if sums[last] <= 1 or not (bouts := self._weighty(window)):
                return
            value_db, limit_db = figures(window)
            alarm = self._alarms[owners[last]]
            worst = Excess.of(alarm.verdict, self._proven)
            found = replace(worst, value_db=value_db, limit_db=limit_db)
            too_high = alarm.is_worst and worst.value_db is not None and found.severity > worst.severity
            self._excesses |= dict.fromkeys(bouts, worst if too_high else found)
            left[np.isin(self._bouts, bouts)] = 0

    def _match_verdicts(self, taken: Mask) -> None:
        """A verdict's own figures replace those that were found again. Each verdict gets some sound."""
        stored: dict[int, Excess] = {}
        for alarm in self._alarms:
            if alarm.proven != self._proven:
                continue
            window, excess = (
                self._rows.touching([(alarm.start, alarm.end)]),
                Excess.of(alarm.verdict, alarm.proven),
            )
            bouts = self._weighty(window)
            if self._loudness.figures and (taken[window].any() or self._excesses.keys() & bouts):
                bouts = [bout for bout in bouts if bout in self._excesses]
            for bout in bouts:
                found = self._excesses.get(bout)
                if found and not alarm.is_worst and found.severity > excess.severity:
                    continue
                if bout not in stored or excess.severity > stored[bout].severity:
                    stored[bout] = excess
        for bout, excess in stored.items():
            if self._loudness.window_s or bout not in self._excesses:
                self._excesses[bout] = excess

    def _weighty(self, window: Mask) -> list[int]:
        """The bouts that it takes to break the limit in a window, and any others with a real share in it."""
        shares = np.bincount(self._bouts[window], self._shares[window], 1)
        total, chosen = shares[0], list[int]()
        for bout in (1 + np.argsort(-shares[1:])).tolist():
            if shares[bout] <= 0 or (chosen and total > 1 and shares[bout] < LEAST_SHARE):
                break
            chosen.append(bout)
            total += shares[bout]
        return chosen
