"""Trains that pass a station 30 m from the track."""

from typing import ClassVar

from daemon.compliance.finding import TINY, Finding
from daemon.compliance.passby import PassbyRule
from daemon.compliance.rail.rolling_stock import CarOptions, LocomotiveOptions, StockOptions
from daemon.compliance.rail.siting import HEIGHT_AT_30_M, TRACK_AT_30_M
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position, misplaced
from daemon.compliance.standard import LiveUse
from daemon.events.event import Event


class LiveStock(StockOptions, LiveUse):
    event_rise_db: ClassVar[float] = 10.0
    source: ClassVar[str]  # the label that a reviewer gives it

    def rules(self, context: Context) -> list[Rule]:
        return [TrainRule(self, context)]

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        return misplaced([HEIGHT_AT_30_M, TRACK_AT_30_M], position)


class LiveLocomotive(LocomotiveOptions, LiveStock):
    source = "locomotive"


class LiveCars(CarOptions, LiveStock):
    source = "rail-cars"


class TrainRule(PassbyRule):
    def __init__(self, use: LiveStock, context: Context) -> None:
        super().__init__(use.label, rail_weather(), context)
        self._use = use
        track = context.position.track_distance
        self._track_side = TRACK_AT_30_M.side(track) if track else 0
        self._highest_db = context.train_limits_db
        own_db = use.possible_limits()[-1].db if use.limit is None else use.limit
        self._highest_db[use.source] = max(own_db, self._highest_db.get(use.source, own_db))

    def cite(self, now: float) -> tuple[float | None, str]:
        finding = self._use.find(None)
        return finding.limit_db, finding.citation

    def find(self, event: Event) -> Finding | None:
        if event.source not in ("passby", self._use.source):
            return None
        max_db, unidentified = event.levels_db["LAFmax"], event.source == "passby"
        finding = self._use.find(max_db)
        if unidentified and self._use.limit is None and finding.status != "within":
            proof_db = self._rival_db()
            finding = finding.doubted("unidentified", when=max_db <= proof_db)
            finding = finding.showing({"highest_possible_limit_db": proof_db})
        margin_db = min(event.rise_db, event.fall_db, max_db - event.background_db)
        masked = margin_db < rail_tables().at_30_m.above_background.db - TINY
        # A background, or a track that is too near, only adds to the level: what is within stays within.
        return (
            finding.doubted("background", when=masked and finding.status != "within")
            .doubted("position", when=self._track_side == (-1 if finding.above else 1))
            .qualified("vehicle_unidentified", when=unidentified)
            .showing({"measured_db": max_db}, first=True)
        )

    def _rival_db(self) -> float:
        """The highest limit of anything that may have passed: a train has a locomotive and cars."""
        table = rail_tables().at_30_m
        unstated_db = {"locomotive": table.old_locomotive["moving"].db, "rail-cars": table.fast_cars.db}
        return max((unstated_db | self._highest_db).values())
