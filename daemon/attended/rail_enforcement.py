"""The checks of the instrument that 49 CFR 210.25(b) adds to every rail test."""

from daemon.attended.base import FieldTest
from daemon.attended.checks import Check, confirmed
from daemon.yaml_files.schedule import Day

_CLAUSE = "49 CFR 210.25(b)"


class RailTest(FieldTest):
    calibrated: bool | None = None
    """Whether the meter was calibrated before the test, every hour, and straight after any excess."""
    laboratory_calibration: Day | None = None
    """The date of the meter's last yearly check."""

    def instrument_checks(self, start: float) -> list[Check]:
        wanted = "before, every hour, and after an excess"
        return [
            confirmed("calibrated", self.calibrated, wanted, _CLAUSE, "calibration"),
            self.calibrated_within_a_year(self.laboratory_calibration, start, _CLAUSE),
        ]
