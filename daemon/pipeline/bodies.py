"""The fields of each type of message. `daemon/schemas` says what each one means."""

from typing import Literal, NotRequired, TypedDict, cast

from daemon.common.json_text import Json
from daemon.compliance.verdict import Certainty, Status

Level = float | None
Bands = dict[str, Level]  # by nominal frequency


class Header(TypedDict):
    schema: int
    id: str
    station: str
    start: str
    end: str


class _Levels(TypedDict):
    LAeq: Level
    LCeq: Level
    LZeq: Level
    LAFmax: Level
    LAFmin: Level
    LASmax: Level
    LCFmax: Level
    LCSmax: Level
    LCpeak: Level
    LZpeak: Level
    third_octave: Bands
    octave: Bands
    flags: list[str]
    sectors: NotRequired[dict[str, Level] | None]


class SecondBody(Header, _Levels):
    type: Literal["second"]
    LAF: list[Level]
    bearing_deg: NotRequired[float | None]


class _Period(_Levels):
    LAE: Level
    L1: Level
    L5: Level
    L10: Level
    L50: Level
    L90: Level
    L95: Level
    L99: Level
    seconds: float
    coverage: float
    rose: NotRequired[list[Level] | None]


class IntervalBody(Header, _Period):
    type: Literal["interval"]
    revises: NotRequired[str]
    revision: NotRequired[int]


class _DayLevels(TypedDict):
    Ldn: Level
    Lday: Level
    Lnight: Level
    Lden: Level
    CNEL: Level


class DayBody(Header, _DayLevels):
    type: Literal["day"]
    date: str
    LAeq: Level
    coverage: float
    flags: list[str]
    revises: NotRequired[str]
    revision: NotRequired[int]


class EventBody(Header):
    type: Literal["event"]
    LAFmax: float
    LASmax: Level
    LAE: Level
    LAeq: Level
    LCpeak: Level
    LZpeak: Level
    LCSmax: Level
    max_at: str
    background_db: Level
    rise_db: Level
    fall_db: Level
    third_octave: Bands
    source: str
    source_basis: Literal["automatic", "reviewed"]
    impulsive: bool
    features: dict[str, float]
    flags: list[str]
    revises: NotRequired[str]
    revision: NotRequired[int]
    automatic_source: NotRequired[str]
    sounds_like: NotRequired[str | None]
    confidence: NotRequired[float | None]
    label: NotRequired[str]
    reviewer: NotRequired[str]
    review_reason: NotRequired[str]
    parts: NotRequired[list[list[float]]]
    course_db: NotRequired[list[Level]]
    own_peak_db: NotRequired[list[float]]
    bearing_deg: NotRequired[float | None]
    sector: NotRequired[str | None]
    possible_sectors: NotRequired[list[str] | None]


class VerdictFields(TypedDict):
    standard: str
    metric: str
    status: Status
    certainty: NotRequired[Certainty]
    value: Level
    limit: Level
    citation: str
    reasons: list[str]
    caveats: list[str]
    working: Json


class VerdictBody(Header, VerdictFields):
    type: Literal["verdict"]
    revised: NotRequired[bool]
    revision: NotRequired[int]


class AlertBody(Header, VerdictFields):
    type: Literal["alert"]
    state: Literal["raised", "cleared"]
    text: str
    revises: NotRequired[str]
    revision: NotRequired[int]


class SummaryBody(Header, _Period, _DayLevels):
    type: Literal["summary"]
    events: dict[str, int] | None
    verdicts: list[VerdictBody]
    warnings: list[str]


class InputHealth(TypedDict):
    state: str
    device: str | None
    sample_rate: int
    problem: str | None


class GapsHealth(TypedDict):
    count: int
    seconds: float


class ClockHealth(TypedDict):
    synchronised: bool | None
    ahead_of_system_s: float


class CalibrationHealth(TypedDict):
    basis: str
    full_scale_db: float
    at: str | None
    age_days: float | None
    due: str | None
    overdue: bool


class BrokerHealth(TypedDict):
    connected: bool
    problem: str | None


class WeatherHealth(TypedDict):
    fresh: bool
    problem: str | None


class DiskHealth(TypedDict):
    free_bytes: int | None
    stored_bytes: int
    quota_bytes: int
    problem: str | None


class StandingAlert(TypedDict):
    standard: str
    metric: str
    text: str
    since: str
    certainty: NotRequired[Certainty]


class HealthBody(Header):
    type: Literal["health"]
    version: str
    uptime_s: int
    input: InputHealth
    gaps: GapsHealth
    clock: ClockHealth
    calibration: CalibrationHealth
    broker: BrokerHealth | None
    outbox_depth: int
    weather: WeatherHealth | None
    disk: DiskHealth
    cpu_percent: float | None
    temperature_c: float | None
    alerts: list[StandingAlert]


class SealStep(TypedDict):
    table: str
    hour: int
    rows_before: int
    digest_before: str
    rows: int
    digest: str
    damaged: NotRequired[int]


class SealedChange(TypedDict):
    number: int
    made_s: int
    kind: str
    start_s: int
    end_s: int
    detail: str


class SealBody(Header):
    type: Literal["seal"]
    number: int
    previous: str
    steps: list[SealStep]
    changes: list[SealedChange]
    key: str
    hash: str
    signature: str
    sealed_from: NotRequired[int]
    broken: NotRequired[str]


Body = (
    SecondBody
    | IntervalBody
    | DayBody
    | EventBody
    | VerdictBody
    | AlertBody
    | SummaryBody
    | HealthBody
    | SealBody
)


def level_in(body: Body, name: str) -> Level:
    """A level by a name that is chosen at run time. None if the message has no such level."""
    return cast(Level, body.get(name))


def as_json(body: Body) -> Json:
    """For what takes any field of any message, such as an export."""
    return cast(Json, body)
