"""Level logs of other meters, and noisepost's own exported seconds, as records."""

from daemon.logs.log import LevelLog, open_logs

__all__ = ["LevelLog", "open_logs"]
