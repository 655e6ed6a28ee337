"""What each rule says of the sound in the period itself.

A verdict's window reaches back, so a quiet hour can have exceeded verdicts, and a loud one none yet.
"""

from dataclasses import dataclass

from daemon.compliance import rail, vehicles
from daemon.compliance.ordinance.use import LiveOrdinance
from daemon.compliance.verdict import GRADES, OUTSIDE_HOURS, UNIDENTIFIED
from daemon.episodes.episode import Episode, Excess
from daemon.pipeline.bodies import VerdictFields
from daemon.pipeline.messages import severity_of
from daemon.reports.scope import Scope
from daemon.reports.verdicts import Outcome

# In the order of a report. `earlier`: only sound from before the period counts against the rule.
RESULTS = ("exceeded", "suspected", "doubtful", "within", "earlier", "unjudged", "not_in_force")
_FORMS = {"oregon": "OAR 340-035", "rail": "40 CFR 201"}


@dataclass(frozen=True, eq=False)
class Finding:
    outcome: Outcome
    title: str  # of the standard
    result: str
    verdict: VerdictFields | None  # whose working is shown
    value_db: float | None
    limit_db: float | None
    episodes: list[Episode]


def standard_titles(scope: Scope) -> dict[str, tuple[str, str]]:
    """The title and the citation of each standard in use, by its name."""
    uses = [use for stretch in scope.stretches for use in stretch.site.standards]
    return {
        use.label: (use.ordinance.title, use.ordinance.citation)
        if isinstance(use, LiveOrdinance)
        else next(
            (each.title, each.citation)
            for each in (*rail.STANDARDS, *vehicles.STANDARDS)
            if each.live is type(use)
        )
        for use in uses
    }


def forms_in_use(scope: Scope) -> set[str]:
    """The agencies whose forms ask for what the standards in use measure."""
    citations = [citation for _, citation in standard_titles(scope).values()]
    return {form for form, code in _FORMS.items() if any(each.startswith(code) for each in citations)}


def findings(scope: Scope, outcomes: list[Outcome], episodes: list[Episode]) -> list[Finding]:
    titles, found = standard_titles(scope), []
    for outcome in outcomes:
        name = outcome.standard, outcome.metric
        own = [(excess, each) for each in episodes for excess in each.excesses if excess.rule == name]
        worst = max((excess for excess, _ in own), key=lambda excess: excess.severity, default=None)
        title = titles.get(outcome.standard, ("The site's own limit",))[0]
        found.append(Finding(outcome, title, *_result(scope, outcome, worst), [each for _, each in own]))
    return sorted(found, key=lambda finding: RESULTS.index(finding.result))


def _result(
    scope: Scope, outcome: Outcome, excess: Excess | None
) -> tuple[str, VerdictFields | None, float | None, float | None]:
    worst, inside = outcome.worst, outcome.worst_inside
    if excess:
        result = "exceeded" if excess.proven else "suspected"
        if not (inside and severity_of(inside) >= (GRADES.index(result), (excess.over_db or 0) - 0.01)):
            is_own = worst and (outcome.grade, worst["value"]) == (result, excess.value_db)
            return result, worst if is_own else excess.verdict, excess.value_db, excess.limit_db
        worst = inside
    elif worst and worst is not inside and _rests_on_earlier_sound(scope, outcome):
        if not inside or GRADES[severity_of(inside)[0]] in ("within", "unjudged"):
            return "earlier", worst, None, worst["limit"]
        worst = inside
    if worst is None:
        return "unjudged", None, None, None
    resting = set(outcome.reasons) == {OUTSIDE_HOURS} and outcome.grade == "unjudged"
    return "not_in_force" if resting else GRADES[severity_of(worst)[0]], worst, worst["value"], worst["limit"]


def _rests_on_earlier_sound(scope: Scope, outcome: Outcome) -> bool:
    """Of a rule that no episode of the period broke."""
    worst = outcome.worst
    if worst is None:
        return False
    if outcome.grade != "doubtful":
        return outcome.grade in ("exceeded", "suspected")
    query = "SELECT 1 FROM events WHERE id = ? AND end_s > ?"
    listed = worst["working"].get("to_review") if worst["reasons"] == [UNIDENTIFIED] else None
    return bool(listed) and not any(scope.store.one(query, each, scope.start) for each in listed or ())
