"""Microphone positions of 40 CFR 201."""

from math import inf

from daemon.compliance.finding import Finding
from daemon.compliance.siting import Position, Span, misplaced

COUPLING_TRACK = Span("track_distance", "40 CFR 201.26(b)(1)", ft=(100, inf), m=(30, inf))
# 201.24 gives 30 m and 1.2 m with no tolerance. A metre in 30 changes a level by 0.3 dB at most.
TRACK_AT_30_M = Span("track_distance", "40 CFR 201.24", ft=(97, 103), m=(29, 31))
HEIGHT_AT_30_M = Span("height", "40 CFR 201.24(a)(1)", ft=(3.7, 4.3), m=(1.1, 1.3))


def receiving_property(farm_home: bool) -> list[Span]:
    furthest_ft, furthest_m = (33.3, 10) if farm_home else (inf, inf)
    return [
        Span("height", "40 CFR 201.26 and 201.27(a)", ft=(4, 5), m=(1.2, 1.5)),
        Span("building_distance", "40 CFR 201.25(b)", ft=(6.6, furthest_ft), m=(2, furthest_m)),
        Span("reflector_distance", "40 CFR 201.25(b)", ft=(33.3, inf), m=(10, inf)),
    ]


def receiving_property_warnings(position: Position) -> list[tuple[str, str]]:
    warnings = misplaced(receiving_property(position.farm_home), position)
    if position.on_railroad_land:
        warnings.append(("on_railroad_land", "can show only probable compliance (40 CFR 201.28)"))
    return warnings


def from_railroad_land(finding: Finding, on_railroad_land: bool) -> Finding:
    """201.28: nearer the source than the receiving property is, a level over the limit proves nothing."""
    return finding.qualified("probable_compliance", when=on_railroad_land).as_upper_bound(
        "railroad_land", when=on_railroad_land
    )
