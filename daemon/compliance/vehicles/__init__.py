"""Road vehicles, and what their procedures share with those for trains."""

from daemon.compliance.standard import Standard
from daemon.compliance.vehicles.live import LiveOregonVehicle, LiveTruck

_OREGON = "OAR 340-035-0030"

STANDARDS: tuple[Standard, ...] = (
    Standard("truck-highway", "A truck on the highway", "49 CFR 325.39", LiveTruck),
    Standard("truck-stationary", "A truck's stationary run-up", "49 CFR 325.59"),
    Standard("truck-tires", "A truck on tires with unvented treads", "49 CFR 325.93"),
    Standard(
        "oregon-vehicle-moving", "Oregon, a moving road vehicle", f"{_OREGON} Table 3", LiveOregonVehicle
    ),
    Standard("oregon-vehicle-stationary", "Oregon, a truck or bus at 25 ft", f"{_OREGON} Table 2"),
    Standard("oregon-vehicle-near-field", "Oregon, an exhaust at 20 in", f"{_OREGON} Table 2"),
    Standard("oregon-off-road", "Oregon, an off-road vehicle or boat", f"{_OREGON} Table 4"),
    Standard(
        "oregon-auxiliary-equipment", "Oregon, equipment driven by a vehicle's engine", f"{_OREGON} Table 6"
    ),
    Standard("oregon-new-vehicle", "Oregon, a new vehicle", "OAR 340-035-0025"),
)
