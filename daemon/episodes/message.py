"""An episode as JSON."""

from typing import Literal, TypedDict

from daemon.common.localtime import rfc3339
from daemon.compliance.verdict import Certainty, Status
from daemon.episodes.episode import Episode
from daemon.pipeline.bodies import Header, Level
from daemon.pipeline.messages import SCHEMA, Messages, rounded
from daemon.site.model import Station


class RuleBody(TypedDict):
    standard: str
    metric: str
    certainty: Certainty
    value: Level
    limit: Level
    citation: str


class EpisodeBody(Header):
    type: Literal["episode"]
    text: str
    status: Status
    certainty: Certainty
    LAFmax: Level
    approximate: bool
    rules: list[RuleBody]
    events: list[str]


def episode_body(episode: Episode, station: Station) -> EpisodeBody:
    return {
        "schema": SCHEMA,
        "type": "episode",
        "id": Messages(station.id, station.timezone, "episode").new_id(episode.start),
        "station": station.id,
        "start": rfc3339(episode.start, station.timezone),
        "end": rfc3339(episode.end, station.timezone),
        "text": episode.text,
        "status": "exceeded" if episode.outcome == "exceeded" else "inconclusive",
        "certainty": episode.excesses[0].certainty,
        "LAFmax": rounded(episode.max_db),
        "approximate": episode.approximate,
        "rules": [
            {
                "standard": excess.standard,
                "metric": excess.metric,
                "certainty": excess.certainty,
                "value": rounded(excess.value_db),
                "limit": rounded(excess.limit_db),
                "citation": excess.citation,
            }
            for excess in episode.excesses
        ],
        "events": list(episode.event_ids),
    }
