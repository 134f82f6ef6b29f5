"""The monitor's assessment as standard diagnostics: one status for the team, one for each agent."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from ...core.agent.assessment import Assessment
from ...core.agent.monitor import Monitor
from ...core.agent.report import AgentReport
from ..transport import names

_LEVELS = {
    "converged": DiagnosticStatus.OK,
    "solving": DiagnosticStatus.WARN,
    "waiting": DiagnosticStatus.STALE,
    "diverged": DiagnosticStatus.ERROR,
    "infeasible": DiagnosticStatus.ERROR,
    "unbounded": DiagnosticStatus.ERROR,
}


def statuses(monitor: Monitor, assessment: Assessment, namespace: str) -> list[DiagnosticStatus]:
    """The team's status first."""
    values = {
        "status": assessment.status,
        "error_bound": assessment.error_bound,
        "error_bound_whole_problem": assessment.whole_bound,
        "error_bound_reports": assessment.reports_bound,
        "proof": assessment.proof,
        "kkt_error": assessment.kkt_error,
        "objective": assessment.objective,
        "robots": " ".join(assessment.robots),
        "tolerance": monitor.team_settings.tolerance,
        "regularization_bound": assessment.regularization.state,
        "regularization_relative_bound": assessment.regularization.relative_state,
        "regularization_cost_bound": assessment.regularization.cost,
        "regularization_relative_cost_bound": assessment.regularization.relative_cost,
        "cycles": assessment.cycles,
        "agents_reporting": len(assessment.reports),
        "dropped_reports": _counts(monitor.dropped),
    }
    team = _status(namespace, "team", _LEVELS[assessment.status], assessment.verdict, values)
    agents = zip(assessment.reports, assessment.ages, strict=True)
    deaf = defaultdict[str, list[str]](list)
    for report in assessment.reports:
        for link in (link for link in report.links if link.incompatible):
            text = f"{report.name} cannot hear it: incompatible QoS ({link.incompatible})"
            deaf[link.peer].append(text)
    stale_after = monitor.team_settings.stale_after
    return [team] + [_agent(r, age, stale_after, namespace, deaf[r.name]) for r, age in agents]


def _agent(
    report: AgentReport, age: float, stale_after: float, namespace: str, deaf: list[str]
) -> DiagnosticStatus:
    values: dict[str, Any] = {
        **report.tuning._asdict(),
        "residual": report.residual,
        "age": round(age, 3),
        "own_error_bound": report.bound,
        "epoch": report.epoch,
        "messages": report.messages,
        "dropped_linear_terms": report.rejected_terms,
    }
    errors, warnings = [], [*deaf]
    if report.diverged:
        errors.append("diverged")
    for link in report.links:
        prefix = f"from {link.peer}:"
        values[f"{prefix} loss"] = round(link.loss, 3)
        values[f"{prefix} overwritten"] = round(link.overwritten, 3)
        values[f"{prefix} age"] = round(link.age, 3)
        if link.dropped:
            values[f"{prefix} dropped"] = _counts(link.dropped)
        if link.deadlines_missed:
            values[f"{prefix} deadlines missed"] = link.deadlines_missed
        if link.incompatible:
            errors.append(f"incompatible QoS ({link.incompatible}) with {link.peer}")
        elif not link.alive:
            warnings.append(f"{link.peer} has lost liveliness")
        elif link.age > stale_after:
            warnings.append(f"nothing {'yet' if link.age == math.inf else 'new'} from {link.peer}")

    level, text = DiagnosticStatus.OK, "running"
    if age > stale_after:
        level, text = DiagnosticStatus.STALE, f"no report for {age:.0f} s"
    elif errors or warnings:
        level = DiagnosticStatus.ERROR if errors else DiagnosticStatus.WARN
        text = "; ".join(errors + warnings)
    return _status(namespace, report.name, level, text, values)


def _counts(counts: Mapping[str, int]) -> str:
    return ", ".join(f"{kind} {count}" for kind, count in sorted(counts.items())) or "0"


def _status(
    namespace: str, subject: str, level: Any, text: str, values: Mapping[str, Any]
) -> DiagnosticStatus:
    return DiagnosticStatus(
        level=level,
        name=f"{names.join(namespace, 'blockqp')}: {subject}".lstrip("/"),
        message=text,
        hardware_id=subject,
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )
