"""Reviews and results as JSON: what ``--json`` prints and ``result.json`` holds."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...core.agent.optimality import Optimality
from ...core.linalg import Vector
from ...core.problem.numbering import ActiveConstraint
from ...core.team.result import LinkResult, Result
from ...core.team.review import Review
from ...core.theory.tuning import Tuning
from .keys import VERSION

_PLAIN = ("status", "reason", "transport", "guarantee", "tolerance")
_COUNTS = ("messages", "bytes", "seconds", "cycles")
_BOUNDS = ("error_bound", "regularization_bound")


def finite(value: float) -> float | None:
    """JSON has no infinity, so a missing bound is null."""
    return value if math.isfinite(value) else None


def agent_entries(agents: Mapping[str, Tuning]) -> list[dict[str, Any]]:
    """Each agent's name and numbers."""
    return [{"name": name, **tuning._asdict()} for name, tuning in agents.items()]


def review_json(review: Review) -> str:
    """What ``check`` found, as one object on one line."""
    bounds = review.regularization
    data = {
        "guarantee": review.guarantee,
        "objection": review.objection,
        "agents": agent_entries(review.agents),
        "regularization_bound": bounds.state,
        "regularization": bounds._asdict(),
        "estimated_rounds": review.rounds,
        "rate_costs": [point._asdict() for point in review.rate_costs],
        "budget_rates": [point._asdict() for point in review.budget_rates],
        "advice": review.advice,
        "choice": review.choice,
    }
    return _dumps(data)


def result_json(result: Result, **more: Any) -> str:
    """One object on one line, with any ``more`` keys."""
    data = {"version": VERSION, "verdict": result.verdict}
    data.update({key: getattr(result, key) for key in _PLAIN + _COUNTS + _BOUNDS})
    if result.rounds is not None:
        data["rounds"] = result.rounds
    data.update(_optimality(result))
    data.update(more, x=result.x.tolist(), agents=agent_entries(result.agents), sizes=result.sizes)
    data.update(links=[link._asdict() for link in result.links], history=result.history)
    return _dumps(data)


def parse_result(text: str) -> Result:
    """The result that ``result_json`` wrote."""
    data = json.loads(text)
    fields = {key: data[key] for key in _PLAIN + _COUNTS}
    fields.update(_restored({key: data[key] for key in _BOUNDS}))
    return Result(
        x=np.array(data["x"], dtype=float),
        agents={agent.pop("name"): Tuning(**_restored(agent)) for agent in data["agents"]},
        links=[LinkResult(**_restored(link)) for link in data["links"]],
        history=[(time, bound) for time, bound in data["history"]],
        rounds=data.get("rounds"),
        sizes=data.get("sizes", ()),
        **fields,
        **_parse_optimality(data),
    )


def _dumps(data: Mapping[str, Any]) -> str:
    """JSON with null for each number that is not finite, wherever it stands."""
    return json.dumps(_with_nulls(data), allow_nan=False)


def _with_nulls(value: Any) -> Any:
    if isinstance(value, float):
        return finite(value)
    if isinstance(value, dict):
        return {key: _with_nulls(item) for key, item in value.items()}
    return list(map(_with_nulls, value)) if isinstance(value, list | tuple) else value


def _restored(entry: Mapping[str, Any]) -> dict[str, Any]:
    return {key: math.inf if value is None else value for key, value in entry.items()}


def _optimality(result: Optimality) -> dict[str, Any]:
    data: dict[str, Any] = {
        "proof": result.proof,
        "kkt_error": result.kkt_error,
        "objective": result.objective,
        "y": _numbers(result.y),
        "active": [row._asdict() for row in result.active],
    }
    if result.conflict:
        data["conflict"] = result.conflict
    if result.robots:
        data["robots"] = result.robots
        data["multipliers"] = {name: _numbers(y) for name, y in result.multipliers.items()}
    return data


def _numbers(vector: Vector) -> list[float]:
    return [value + 0.0 for value in vector.tolist()]


def _parse_optimality(data: Mapping[str, Any]) -> dict[str, Any]:
    """A result of release 0.1 has none of these keys."""
    plain = ("proof", "kkt_error", "objective", "conflict", "robots")
    fields = {key: data[key] for key in plain if data.get(key) is not None}
    multipliers = data.get("multipliers", {}).items()
    return fields | {
        "y": np.array(data.get("y", []), dtype=float),
        "multipliers": {name: np.array(y, dtype=float) for name, y in multipliers},
        "active": [
            ActiveConstraint(row["name"], tuple(row["robots"]), row["multiplier"])
            for row in data.get("active", [])
        ],
    }
