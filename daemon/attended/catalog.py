"""The attended test of each standard."""

from daemon.attended import oregon, rail_at_30_m, railyard, trucks
from daemon.attended.base import FieldTest
from daemon.attended.ordinance import OrdinanceTest
from daemon.compliance.ordinance.use import LiveOrdinance, with_options
from daemon.compliance.standard import Standard

_CODED: dict[str, type[FieldTest]] = {
    "rail-retarder": railyard.Retarder,
    "rail-coupling": railyard.Coupling,
    "rail-steady-source": railyard.SteadySource,
    "locomotive-stationary": rail_at_30_m.StationaryLocomotive,
    "locomotive-moving": rail_at_30_m.MovingLocomotive,
    "rail-cars": rail_at_30_m.Cars,
    "load-cell": rail_at_30_m.LoadCell,
    "truck-highway": trucks.Highway,
    "truck-stationary": trucks.Stationary,
    "truck-tires": trucks.Tires,
    "oregon-vehicle-moving": oregon.Moving,
    "oregon-vehicle-stationary": oregon.Stationary,
    "oregon-vehicle-near-field": oregon.NearField,
    "oregon-off-road": oregon.OffRoad,
    "oregon-auxiliary-equipment": oregon.AuxiliaryEquipment,
    "oregon-new-vehicle": oregon.NewVehicle,
}


def attended_test(standard: Standard) -> type[FieldTest]:
    if standard.live and issubclass(standard.live, LiveOrdinance):
        return with_options(OrdinanceTest, standard.live.ordinance)
    return _CODED[standard.use]
