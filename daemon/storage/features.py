"""An event's `features` are stored as a list without their names, which would take four times the room."""

from daemon.common.json_text import Json

# Stored rows depend on this order. Features with any other names are stored as they are.
_NAMES = (
    "jump_db", "duration_s", "attack_s", "release_s", "equivalent_s", "dying_share", "peak_over_exposure_db",
    "low_excess_db", "bottom_db", "gap_db", "high_share", "voice_share", "band_share", "band_count",
    "tonal_share", "tone_hz", "tone_count", "toneless_s",
)  # fmt: skip


def without_names(event: Json) -> Json:
    features = event["features"]
    return event | {"features": [*features.values()]} if tuple(features) == _NAMES else event


def with_names(features: Json | list[float]) -> Json:
    return dict(zip(_NAMES, features, strict=True)) if isinstance(features, list) else features
