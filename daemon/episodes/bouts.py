"""Which bouts of loud rows broke a limit over a window, and which only fell in the same window."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from daemon.episodes.episode import LEAST_SHARE, Alarm, Excess, Piece, whole_window
from daemon.episodes.loudness import Loudness
from daemon.episodes.rows import Mask, Places, Rows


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
        self._places = places = np.flatnonzero(self._loud)
        begins = np.append(True, rows.starts[places[1:]] - rows.ends[places[:-1]] > loudness.pause_s)
        self._bouts = np.zeros(self._loud.size, int)  # numbered from 1; quiet rows have 0
        self._bouts[places] = np.cumsum(begins)[: places.size]
        self._excesses: dict[int, Excess] = {}

    def pieces(self, taken: Mask) -> Iterator[Piece]:
        """Adds their rows to `taken`."""
        rows, loudness = self._rows, self._loudness
        for alarm in self._alarms:
            is_heard = alarm.is_standing or loudness.loud[rows.between(alarm.start, alarm.end)].any()
            if alarm.proven == self._proven and not is_heard:
                yield whole_window(alarm, loudness.kind)
        if not self._places.size:
            return
        self._search_windows()
        self._match_verdicts(taken)
        numbers = self._bouts[self._places]
        for bout, excess in self._excesses.items():
            places = self._places[slice(*numbers.searchsorted([bout, bout + 1]))]
            taken[places] = True
            piece = Piece(0, 0, excess, loudness.kind, sector=loudness.sector, band_hz=loudness.band_hz)
            yield piece.with_runs(rows.runs(places))

    def _search_windows(self) -> None:
        """Only each hour's worst verdict is stored, so other excesses of that hour have to be found again."""
        rows, figures, left = self._rows, self._loudness.figures, self._shares.copy()
        if not figures:
            return
        firsts = rows.window_firsts(self._loudness.window_s)
        owners = np.full(left.size, -1)
        for number, alarm in reversed(list(enumerate(self._alarms))):
            owners[rows.between(alarm.since, alarm.until)] = number
        while left.any():
            totals = np.append(0, np.cumsum(left))
            sums = np.where(owners >= 0, totals[1:] - totals[firsts], 0)
            last = int(sums.argmax())
            window = firsts[last] + np.flatnonzero(left[firsts[last] : last + 1] > 0)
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
            if alarm.proven != self._proven or (alarm.is_standing and self._loudness.figures):
                continue
            window, excess = (
                self._rows.between(alarm.start, alarm.end),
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

    def _weighty(self, window: Places | slice) -> list[int]:
        """The bouts that it takes to break the limit in a window, and any others with a real share in it."""
        shares = np.bincount(self._bouts[window], self._shares[window], 1)
        total, chosen = shares[0], list[int]()
        for bout in (1 + np.argsort(-shares[1:])).tolist():
            if shares[bout] <= 0 or (chosen and total > 1 and shares[bout] < LEAST_SHARE):
                break
            chosen.append(bout)
            total += shares[bout]
        return chosen
