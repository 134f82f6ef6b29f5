"""Where a scenario's robots start, the shape that they hold, and who is whose neighbour."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from ...core.errors import InputError, listing
from ...core.linalg import Vector
from ...core.problem.sets import Box
from ...robots.formations import GRAPHS, SHAPES, Edges, distances
from ...robots.motion import Body, Pose
from ...robots.scenario import Goal, Scenario
from ..teams.layers import require_known

Keys = Mapping[str, Any]

_SPACING = 0.8


def require_in_range(scenario: Scenario, reach: float, key: str) -> None:
    """All robots take part in one coupling for their slots, and its messages are not relayed."""
    starts = np.array([start[:2] for start in scenario.starts])
    width = max(np.linalg.norm(p[:, None] - p, axis=2).max() for p in (starts, scenario.offsets))
    if width > reach:
        raise InputError(
            f"robots that choose their slots must all hear each other, and are {width:.3g} m apart",
            f"Give {key} at least that, or number the slots.",
            key="formation.assign",
        )


def turn_rate(offsets: Vector, goal: Goal, body: Body) -> float:
    """The rate at which the outermost robot uses most of the speed that the goal leaves it."""
    spare = max(body.max_speed - goal.speed, body.max_speed / 4)
    return 0.7 * spare / max(float(np.hypot(*offsets.T).max()), body.max_speed)


def read_offsets(formation: Keys, names: Sequence[str], body: Body) -> Vector:
    """Each slot's position from the goal."""
    if ("shape" in formation) == ("offsets" in formation):
        raise InputError("it needs a shape or offsets", "Give one of the two.", key="formation")
    if "shape" in formation:
        key, spacing = "formation.spacing", formation.get("spacing", _SPACING)
        offsets = spacing * SHAPES[formation["shape"]](len(names))
    else:
        key, offsets = "formation.offsets", np.array(formation["offsets"])
    _require_apart(offsets, names, body, key)
    return np.asarray(offsets)


def read_starts(
    robots: Keys, names: Sequence[str], body: Body, arena: Box, offsets: Vector
) -> tuple[Pose, ...]:
    """By default the robots stand in ranks along the west wall, as far north as their places."""
    if "starts" in robots:
        poses = np.array(robots["starts"]).reshape(-1, 3)
    else:
        pitch, (width, height) = 1.8 * body.personal_space, arena.upper - arena.lower
        abreast = min(len(names), max(1, int(height / pitch)))
        ranks = -(-len(names) // abreast)
        if ranks * pitch > width:
            raise InputError(
                "the robots cannot line up in it", "Enlarge it, or give starts.", key="arena"
            )
        poses, rearmost_first = np.zeros((len(names), 3)), np.argsort(offsets[:, 0], kind="stable")
        for rank, group in enumerate(np.array_split(rearmost_first, ranks)):
            group = group[np.argsort(offsets[group, 1], kind="stable")]
            poses[group, 0] = arena.lower[0] + (rank + 0.5) * pitch
            poses[group, 1] = (
                arena.lower[1] + height / 2 + pitch * (np.arange(len(group)) - (len(group) - 1) / 2)
            )
    _require_apart(poses[:, :2], names, body, "robots.starts")
    if outside := [
        n for n, p in zip(names, poses[:, :2], strict=True) if (arena.project(p) != p).any()
    ]:
        cause = f"{listing(outside)} would start outside the arena"
        raise InputError(cause, "Move the start, or enlarge the arena.", key="robots.starts")
    return tuple(Pose(*pose) for pose in poses.tolist())


def read_edges(formation: Keys, names: list[str], offsets: Vector) -> Edges:
    """The pairs of neighbours."""
    if "edges" not in formation:
        return GRAPHS[formation.get("graph", "nearest")](offsets)
    key = "formation.edges"
    if "graph" in formation:
        raise InputError("there is a graph as well", "Keep one of the two.", key=key)
    require_known((name for pair in formation["edges"] for name in pair), names, key)
    pairs = (sorted(map(names.index, pair)) for pair in formation["edges"])
    edges = sorted({(i, j) for i, j in pairs if i != j})

    if (leader := formation.get("leader")) is not None:
        from scipy.sparse.csgraph import connected_components

        ends = tuple(np.array(edges, dtype=int).reshape(-1, 2).T)
        graph = sparse.coo_matrix((np.ones(len(edges)), ends), (len(names), len(names)))
        parts = connected_components(graph, directed=False)[1]
        if lost := [
            n for n, part in zip(names, parts, strict=True) if part != parts[names.index(leader)]
        ]:
            raise InputError(
                f"no path joins {listing(lost)} to the leader", "Add an edge.", key=key
            )
    return edges


def _require_apart(points: Vector, names: Sequence[str], body: Body, key: str) -> None:
    if len(points) != len(names):
        raise InputError(
            f"it lists {len(points)} for {len(names)} robots", "Give one each.", key=key
        )
    table = distances(points)
    i, j = divmod(int(table.argmin()), len(points))
    if table[i, j] <= body.personal_space:
        raise InputError(
            f"{names[i]} and {names[j]} would be {table[i, j]:.3g} m apart",
            f"Keep them more than {body.personal_space:.3g} m apart: two radii, the margin, and "
            "the way at full speed during the latency.",
            key=key,
        )
