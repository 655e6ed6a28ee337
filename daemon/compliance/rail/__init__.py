"""The railyard standards of 40 CFR 201."""

from daemon.compliance.rail.live_sounds import LiveCoupling, LiveRetarder
from daemon.compliance.rail.live_steady import LiveSteady
from daemon.compliance.rail.live_trains import LiveCars, LiveLocomotive
from daemon.compliance.standard import Standard

STANDARDS: tuple[Standard, ...] = (
    Standard("rail-retarder", "Retarders, on receiving property", "40 CFR 201.14", LiveRetarder),
    Standard("rail-coupling", "Car coupling, on receiving property", "40 CFR 201.15", LiveCoupling),
    Standard(
        "rail-steady-source",
        "Stationary switchers and load cells, on receiving property",
        "40 CFR 201.27",
        LiveSteady,
    ),
    Standard("locomotive-stationary", "A stationary locomotive, at 30 m", "40 CFR 201.11"),
    Standard("locomotive-moving", "A moving locomotive, at 30 m", "40 CFR 201.12", LiveLocomotive),
    Standard("rail-cars", "Moving rail cars, at 30 m", "40 CFR 201.13", LiveCars),
    Standard("load-cell", "A load cell test stand, at 30 m", "40 CFR 201.16(a)"),
)
