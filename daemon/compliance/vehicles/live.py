"""Road vehicles that pass a station."""

from abc import abstractmethod
from math import inf
from typing import ClassVar

from daemon.compliance.event_rule import EventRule
from daemon.compliance.finding import Finding
from daemon.compliance.identity import Standing
from daemon.compliance.proof import TINY
from daemon.compliance.rule import Context, Rule
from daemon.compliance.siting import Position, Span, misplaced
from daemon.compliance.standard import LiveUse
from daemon.compliance.vehicles import oregon, trucks
from daemon.compliance.vehicles.tables import OregonTables, TruckTables, oregon_tables, truck_tables
from daemon.events.event import Event
from daemon.events.kinds import ROAD_VEHICLES

_WALLS = ("building_distance", "reflector_distance")


class LiveRoad(LiveUse):
    event_rise_db: ClassVar[float] = 6.0

    @property
    @abstractmethod
    def tables(self) -> TruckTables | OregonTables: ...

    @abstractmethod
    def find(self, reading_db: float | None) -> Finding: ...

    @abstractmethod
    def most_ambient_db(self, reading_db: float, finding: Finding) -> float: ...

    def rules(self, context: Context) -> list[Rule]:
        return [RoadRule(self, context)]


class LiveTruck(trucks.HighwayOptions, LiveRoad):
    @property
    def tables(self) -> TruckTables:
        return truck_tables()

    def most_ambient_db(self, reading_db: float, finding: Finding) -> float:
        return trucks.most_ambient_db(finding)

    def rules(self, context: Context) -> list[Rule]:
        rules = super().rules(context)
        rules[0].site_caveats |= {"screening_only"}  # 325.25 wants a calibration every hour
        return rules

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        ft, m = (round(self.distance.ft, 1), inf), (round(self.distance.m, 1), inf)
        open_site = [Span(key, "49 CFR 325.77", ft, m) for key in _WALLS]
        return misplaced([trucks.microphone_height(self.ground_elevation), *open_site], position)


class LiveOregonVehicle(oregon.MovingOptions, LiveRoad):
    @property
    def tables(self) -> OregonTables:
        return oregon_tables()

    def most_ambient_db(self, reading_db: float, finding: Finding) -> float:
        return oregon.most_ambient_db(reading_db)

    def position_warnings(self, position: Position) -> list[tuple[str, str]]:
        if self.reflection_correction:
            spans = [Span(key, "NPCS-21 3.2.9(d)", (10, inf), (3, inf)) for key in _WALLS]
        else:
            clause = "without a reflection_correction, NPCS-21 3.2.2"
            spans = [Span(key, clause, (100, inf), (30, inf)) for key in _WALLS]
        return misplaced(spans if self.patrol_car else [oregon.TRIPOD_HEIGHT, *spans], position)


class RoadRule(EventRule):
    def __init__(self, use: LiveRoad, context: Context) -> None:
        super().__init__(use.label, "LAFmax", use.tables.weather.limits, use.identity, context)
        self._use = use

    def idle(self, now: float) -> Finding:
        return self._use.find(None)

    def standing_of(self, event: Event) -> Standing:
        return self._identity.standing(event, ROAD_VEHICLES, "passby")

    def find(self, event: Event) -> Finding | None:
        max_db = event.levels_db["LAFmax"]
        finding = self._use.find(max_db)
        masked = event.background_db > self._use.most_ambient_db(max_db, finding) + TINY
        return (
            finding.as_upper_bound("background", when=masked)
            .doubted(
                "rise_and_fall", when=min(event.rise_db, event.fall_db) < self._use.tables.rise_and_fall.db
            )
            .qualified("vehicle_unidentified", when=event.named != "truck")
        )
