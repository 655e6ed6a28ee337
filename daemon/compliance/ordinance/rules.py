"""Chooses the kind of rule that a limit needs."""

from daemon.compliance.ordinance.averages import AverageRule, RollingDayRule
from daemon.compliance.ordinance.limit import Limit
from daemon.compliance.ordinance.ranks import RankRule
from daemon.compliance.ordinance.sounds import SoundRule
from daemon.compliance.rule import Context, Rule


def rule_for(limit: Limit, context: Context) -> Rule:
    if limit.sounds:
        return SoundRule(limit, context)
    if limit.metric.kind == "day":
        return RollingDayRule(limit, context)
    if limit.percent is None and limit.metric.kind in ("average", "exposure", "band"):
        assert limit.window_s is not None
        return AverageRule(limit, context, limit.window_s)
    return RankRule(limit, context)
