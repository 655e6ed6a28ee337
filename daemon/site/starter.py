"""A new, commented site file."""

import math
import re
import socket
from dataclasses import asdict, dataclass
from pathlib import Path

import jinja2
import yaml

from daemon.common.resources import CONFIG


@dataclass(frozen=True)
class Starter:
    kind: str
    station_id: str
    timezone: str
    device: str | None
    storage: Path | None

    def text(self) -> str:
        environment = jinja2.Environment(
            loader=jinja2.FileSystemLoader(CONFIG / "sites"),
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            keep_trailing_newline=True,
        )
        environment.filters["scalar"] = _scalar
        schema_uri = (CONFIG / "schemas" / "site.schema.json").absolute().as_uri()
        return environment.get_template("starter.yaml.j2").render(asdict(self), schema_uri=schema_uri)

    def next_steps(self, shown_path: str, as_service: bool) -> list[str]:
        """`shown_path` is the file's path as a shell takes it."""
        edits = [_WHAT_TO_EDIT[self.kind]]
        if self.device is None:
            edits.insert(0, "set input.device to a name from `noisepost devices`")
        if self.timezone in ("UTC", "Etc/UTC"):
            edits.insert(0, "set station.timezone, because UTC decides when night begins")
        return [
            f"Edit {shown_path}: {'; '.join(edits)}.",
            f"noisepost check {shown_path}",
            f"noisepost calibrate {shown_path}\n"
            "   with a calibrator on the microphone, or else state its sensitivity in the file.\n"
            "   The station does not start until it has one or the other.",
            "sudo systemctl start noisepost" if as_service else f"noisepost run {shown_path}",
            f"noisepost status {shown_path}",
        ]


_WHAT_TO_EDIT = {
    "railyard": "keep the standards that fit the yard",
    "property-line": "choose your own place's standard or limits",
    "roadside": "replace distance, surface and speed_limit with the site's own",
}


def host_station_id() -> str:
    name = re.sub(r"[^\w-]+", "-", socket.gethostname().partition(".")[0]).strip("-")
    return name[:64] or "station-1"


def _scalar(value: object) -> str:
    """Quoted where YAML would read it as anything but this text."""
    return yaml.safe_dump([str(value)], width=math.inf, allow_unicode=True, default_flow_style=True)[1:-2]
