"""What 49 CFR 210 adds to every rail standard."""

from typing import Annotated

from daemon.compliance.cited import Cited, up_to
from daemon.compliance.finding import Finding, Procedure
from daemon.compliance.proof import TINY
from daemon.compliance.rail.tables import rail_tables
from daemon.yaml_files.units import Level

_TOLERANCE_NOTE = "the Federal Railroad Administration allows {db:g} dB on each measurement ({clause})"


class RailProcedure(Procedure):
    tolerance: Annotated[Level, up_to(lambda: rail_tables().most_tolerance)] = 0
    """Allowed over the limit: 0 (the default) to 2 dB, as the Federal Railroad Administration allows."""

    def reported(self, value_db: float | None, *limits: Cited) -> Finding:
        finding, most = (
            self.against(value_db, *limits, leeway_db=self.tolerance),
            rail_tables().most_tolerance,
        )
        if self.tolerance:
            finding = finding.showing({"tolerance_db": Cited(db=self.tolerance, clause=most.clause)})
        assert finding.limit_db is not None
        if value_db is None or not TINY < value_db - finding.limit_db <= most.db + TINY:
            return finding
        return finding.qualified("within_tolerance").noting(
            _TOLERANCE_NOTE.format(db=most.db, clause=most.clause)
        )
