"""Home Assistant's MQTT device discovery."""

import hashlib
import json
import re
from collections.abc import Sequence

from daemon import __version__
from daemon.common.json_text import Json
from daemon.compliance.verdict import STATION
from daemon.events.kinds import SOURCES
from daemon.site.model import Settings

_INTERVAL_LEVELS = ("LAeq", "LAFmax", "L10", "L50", "L90", "LCpeak")
_LATE_S = 30
_LONGEST_DAY_S = 25 * 3600
_STATES = ["within", "exceeded", "suspected", "inconclusive", "not in force"]

# Home Assistant passes over an empty result, so what a review sends again changes nothing.
_IS_NEWS = "'revises' not in value_json"
_EVENT_TEMPLATE = (
    f"{{% if {_IS_NEWS} %}}"
    "{{ {'event_type': value_json.source, 'LAFmax': value_json.LAFmax, 'LAE': value_json.LAE, "
    "'start': value_json.start, 'id': value_json.id} | to_json }}{% endif %}"
)
# Any message makes an expired sensor available, and it would show its old level again.
_STAY_UNKNOWN = "{% elif this is defined and this.state == 'unavailable' %}None"
# A sensor with options has no empty result, so a revised verdict gives the present state again.
_STATE_TEMPLATE = (
    "{% if value_json.get('revised') %}"
    f"{{{{ this.state if this is defined and this.state in {_STATES} else none }}}}"
    "{% elif 'outside_hours' in value_json.reasons %}not in force"
    "{% elif value_json.get('certainty') == 'suspected' %}suspected"
    "{% else %}{{ value_json.status }}{% endif %}"
)


def as_id(name: str) -> str:
    """Ids take only letters, digits, - and _. A digest keeps `a.b` apart from `a_b`."""
    plain = re.sub(r"[^A-Za-z0-9_-]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.blake2b(name.encode(), digest_size=3).hexdigest()}"


def config_topic(prefix: str, station: str) -> str:
    return f"{prefix}/device/noisepost_{as_id(station)}/config"


def discovery(settings: Settings, rules: Sequence[tuple[str, str]], root: str) -> Json:
    """Each of the `rules` is a standard and a metric."""
    station = settings.station
    device = f"noisepost_{as_id(station.id)}"
    components = _levels(settings, root) | {
        "sound": {
            "platform": "event",
            "name": "Sound",
            "state_topic": f"{root}/event",
            "event_types": list(SOURCES),
            "value_template": _EVENT_TEMPLATE,
        },
        "station_problem": _problem("Station", STATION, root) | {"entity_category": "diagnostic"},
    }
    for standard, metric in rules:
        components |= {
            f"exceeded_{as_id(standard)}": _problem(standard, standard, root),
            f"suspected_{as_id(standard)}": _problem(
                f"{standard}, suspected", standard, root, suspected=True
            ),
            f"verdict_{as_id(f'{standard}/{metric}')}": _state(standard, metric, root),
        }
    return {
        "device": {
            "identifiers": [device],
            "name": station.name or station.id,
            "model": "noisepost",
            "sw_version": __version__,
        },
        "origin": {"name": "noisepost", "sw_version": __version__},
        "availability_topic": f"{root}/status",
        "components": {key: entity | {"unique_id": f"{device}_{key}"} for key, entity in components.items()},
    }


def with_removals(config: Json, announced: dict[str, str]) -> Json | None:
    """Home Assistant removes an entity when it is announced with nothing but its platform."""
    gone = {key: {"platform": kind} for key, kind in announced.items() if key not in config["components"]}
    return config | {"components": config["components"] | gone} if gone else None


def _levels(settings: Settings, root: str) -> dict[str, Json]:
    levels = {
        "Ldn": _level("Ldn, last day", "Ldn", f"{root}/day", _LONGEST_DAY_S),
        # One update a second would flood the recorder, so the user must switch this one on.
        "LAeq_live": _level("LAeq, live", "LAeq", f"{root}/second", 1) | {"enabled_by_default": False},
    }
    lengths_s = sorted(settings.intervals)
    for length_s in [length_s for length_s in lengths_s if length_s >= 60][:1] or lengths_s[-1:]:
        topic = f"{root}/interval/{length_s:.0f}"
        levels |= {name: _level(name, name, topic, length_s) for name in _INTERVAL_LEVELS}
    return levels


def _level(name: str, key: str, topic: str, every_s: float) -> Json:
    return {
        "platform": "sensor",
        "name": name,
        "state_topic": topic,
        "value_template": f"{{% if {_IS_NEWS} %}}{{{{ value_json.{key} }}}}{_STAY_UNKNOWN}{{% endif %}}",
        "expire_after": int(every_s) + _LATE_S,
        "device_class": "sound_pressure",
        "unit_of_measurement": "dB" if key.startswith("LC") else "dBA",
        "state_class": "measurement",
        "suggested_display_precision": 1,
    }


def _state(standard: str, metric: str, root: str) -> Json:
    return {
        "platform": "sensor",
        "name": f"{standard} {metric}",
        "state_topic": f"{root}/verdict/{standard}/{metric}",
        "value_template": _STATE_TEMPLATE,
        "device_class": "enum",
        "options": _STATES,
    }


def _problem(name: str, standard: str, root: str, *, suspected: bool = False) -> Json:
    quoted = json.dumps(standard, ensure_ascii=False)
    kind = f"{'selectattr' if suspected else 'rejectattr'}('certainty', 'eq', 'suspected')"
    raised = f"{quoted} in value_json.alerts | {kind} | map(attribute='standard') | list"
    return {
        "platform": "binary_sensor",
        "name": name,
        "device_class": "problem",
        "state_topic": f"{root}/health",
        "value_template": f"{{{{ 'ON' if {raised} else 'OFF' }}}}",
    }
