"""Chooses the kind of rule that a limit needs."""

from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.rolling_day import RollingDayRule
from daemon.compliance.ordinance.sliding import AverageRule, RankRule
from daemon.compliance.ordinance.sounds import SoundRule
from daemon.compliance.rule import Context, Rule


def rule_for(limit: Limit, context: Context) -> Rule:
    if limit.sounds:
        return SoundRule(limit, context)
    if limit.metric.kind == "day":
        return RollingDayRule(limit, context)
    if limit.percent is None and limit.metric.kind in ("average", "exposure", "band"):
        return AverageRule(limit, context)
    return RankRule(limit, context)
