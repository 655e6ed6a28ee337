"""Trains that pass a station 30 m from the track."""

import math
from typing import ClassVar

from daemon.compliance.event_rule import EventRule
from daemon.compliance.finding import Finding
from daemon.compliance.identity import Standing
from daemon.compliance.proof import TINY
from daemon.compliance.rail.course import Train, read_course
from daemon.compliance.rail.rolling_stock import CarOptions, LocomotiveOptions, StockOptions
from daemon.compliance.rail.siting import HEIGHT_AT_30_M, TRACK_AT_30_M
from daemon.compliance.rail.tables import rail_tables, rail_weather
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position, misplaced
from daemon.compliance.standard import LiveUse
from daemon.compliance.verdict import UNIDENTIFIED
from daemon.events.event import Event

_FASTEST_M_PER_S = 30.0  # for a train whose speed is not given
_WHOLE_TRAINS = ("train", "passby")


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


class TrainRule(EventRule):
    """An event's maximum is taken for its locomotive's, and the rest of its course for its cars'."""

    def __init__(self, use: LiveStock, context: Context) -> None:
        super().__init__(use.label, "LAFmax", rail_weather(), use.identity, context)
        self._use = use
        self._is_cars = isinstance(use, LiveCars)
        track = context.position.track_distance
        self._track_side = TRACK_AT_30_M.side(track) if track else 0
        self.site_caveats = frozenset({"screening_only", *["track_distance_not_stated"] * (track is None)})
        self._highest_db = context.train_limits_db
        own_db = (use.possible_limits()[-1].db if use.limit is None else use.limit) + use.tolerance
        self._highest_db[use.source] = max(own_db, self._highest_db.get(use.source, own_db))
        speed = use.speed if isinstance(use, LiveCars) else None
        clear_m = rail_tables().at_30_m.clear_of_locomotive.m
        self._clear_s = math.ceil(clear_m / (speed.si if speed and speed.si else _FASTEST_M_PER_S))

    def idle(self, now: float) -> Finding:
        return self._use.find(None)

    def standing_of(self, event: Event) -> Standing:
        pulled = ("locomotive",) if self._is_cars and self._train(event).cars_db is not None else ()
        return self._identity.standing(event, (self._use.source, *pulled, *_WHOLE_TRAINS), "passby")

    def best_standing(self, event: Event) -> Standing:
        if event.named == self._use.source:
            return Standing.PROVEN
        train = self._train(event)
        if self._use.limit is None and self._own_db(event, train) <= self._rival_db() + TINY:
            return Standing.POSSIBLE
        # Behind a named locomotive there may be another, which the course cannot tell from cars.
        apart = train.cars_db is not None and event.named != "locomotive" if self._is_cars else train.leads
        return min(super().best_standing(event), Standing.PROVEN if apart else Standing.LIKELY)

    def find(self, event: Event) -> Finding | None:
        max_db, own_db = event.levels_db["LAFmax"], self._own_db(event, self._train(event))
        finding = self._use.find(own_db)
        if own_db < max_db and event.named != "locomotive" and self._use.find(max_db).status != "within":
            reads_over = finding.above  # the maximum may have been the cars' own
            finding = finding.proved(lambda lean: reads_over or lean.opposes(UNIDENTIFIED))
        unidentified = event.named != self._use.source
        if unidentified and self._use.limit is None and finding.status != "within":
            finding = finding.showing({"highest_possible_limit_db": self._rival_db()})
        margin_db = min(event.rise_db, event.fall_db, own_db - event.background_db)
        masked = margin_db < rail_tables().at_30_m.above_background.db - TINY
        return (
            finding.as_upper_bound("background", when=masked)
            .as_upper_bound("position", when=self._track_side < 0)
            .doubted(
                "position",
                when=self._track_side > 0
                and not finding.above
                and self.standing_of(event) > Standing.POSSIBLE,
            )
            .qualified("vehicle_unidentified", when=unidentified and event.named != "locomotive")
            .showing(
                {"measured_db": own_db} | ({"whole_train_db": max_db} if own_db < max_db else {}), first=True
            )
        )

    def _train(self, event: Event) -> Train:
        return read_course(event.course_db, self._clear_s)

    def _own_db(self, event: Event, train: Train) -> float:
        max_db = event.levels_db["LAFmax"]
        if self._is_cars and event.named != self._use.source and train.cars_db is not None:
            return min(train.cars_db, max_db)
        return max_db

    def _rival_db(self) -> float:
        """The highest limit of anything that may have passed: a train has a locomotive and cars."""
        table = rail_tables().at_30_m
        unstated_db = {"locomotive": table.old_locomotive["moving"].db, "rail-cars": table.fast_cars.db}
        return max((unstated_db | self._highest_db).values())
