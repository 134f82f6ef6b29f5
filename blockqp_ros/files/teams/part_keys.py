"""Builds one robot's part from the checked keys under ``part``, and turns it back into keys."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ...core.errors import InputError
from ...core.linalg import Indices, Vector, dense
from ...core.problem.constraints import NO_BOUND, LinearConstraints
from ...core.problem.part import CouplingTerm, Origin, Subproblem, require_small
from ...core.problem.sets import Ball, Box
from ...core.theory.input_checks import require_convex, require_feasible, require_possible
from ..reading.arrays import read_matrix, read_vector
from ..reading.document import Document
from ..reading.labels import LabelOrder
from ..reading.schema import Section, is_mapping
from . import arguments
from .constraint_keys import matrix_keys, number_or_list, read_entries, read_rows, rows_keys
from .keys import PART_DATA
from .problem_keys import symmetric
from .set_keys import read_box, read_set, set_keys


def read_part(
    keys: Mapping[str, Any], document: Document, old: Subproblem | None = None
) -> Subproblem:
    """A part that is convex and feasible. What the keys leave out is taken from ``old``."""
    name, order = old.name if old else keys["name"], LabelOrder()
    document = document.recounted()
    Q, r = _read_cost(name, keys, document, order, old)
    size = len(r)
    blank = Subproblem(name, Q, r, Box.everywhere(size), LinearConstraints.none(size))
    part = replace(old, Q=Q, r=r) if old else blank
    if old and size != len(old.r):  # limits that were none stay none
        box = old.box if np.isfinite(old.box.data).any() else blank.box
        part = replace(part, box=box, constraints=old.constraints or blank.constraints)

    if "lower" in keys or "upper" in keys:
        kept = _bound_keys(part.box)
        part = replace(part, box=read_box({**kept, **keys}, document, "part", size, order))
    rows = _read_all_rows(name, keys, document, size, order)
    if "constraints" in keys:
        require_possible(rows["part.constraints"], "part.constraints")
        part = replace(part, constraints=_dense(rows["part.constraints"]))
    if "couplings" in keys:
        sides = {}
        for coupling, own in keys["couplings"].items():
            key = f"part.couplings.{coupling}"
            sides[coupling] = _read_side(name, own, document, key, _dense(rows[key]))
        part = replace(part, couplings={**part.couplings, **sides})
    if "ball" in keys:
        ball = read_set({"ball": keys["ball"]}, document, "part", size, part.box, order)
        part = replace(part, ball=ball if isinstance(ball, Ball) else None)
    if "origin" in keys:
        part = replace(part, origin=_read_origin(keys["origin"], document, part))

    _require_consistent(part)
    if not old or part.box is not old.box or part.constraints is not old.constraints:
        require_feasible(part, "part.constraints")
    return part


def changed_part(part: Subproblem, changes: Mapping[str, Any]) -> Subproblem:
    """The part with the user's changes. A coupling that is None is removed.

    Raises:
        InputError: The result would be no sound part.
    """
    changes = dict(changes)
    if isinstance(couplings := changes.get("couplings"), Mapping):
        removed = {name for name, side in couplings.items() if side is None}
        kept = {name: side for name, side in part.couplings.items() if name not in removed}
        changes["couplings"] = {name: side for name, side in couplings.items() if side is not None}
        part = replace(part, couplings=kept)
    return read_part(Section(PART_DATA).read(changes, "part"), Document(None), part)


def part_keys(part: Subproblem) -> dict[str, Any]:
    """The keys that ``read_part`` turns into this part."""
    keys = {"name": part.name, "Q": matrix_keys(part.Q), "r": part.r.tolist()}
    keys.update({side: number_or_list(bounds) for side, bounds in _bound_keys(part.box).items()})
    keys.update(set_keys(part.ball))
    if part.constraints:
        keys["constraints"] = rows_keys(part.constraints)
    keys["couplings"] = {name: _side_keys(side) for name, side in part.couplings.items()}
    if origin := part.origin:
        keys["origin"] = {
            "team": origin.team,
            "index": origin.place,
            "team_size": origin.team_size,
            "row_count": origin.row_count,
            "numbers": origin.numbers.tolist(),
            "split_errors": number_or_list(origin.split_errors),
        }
    return keys


def _bound_keys(box: Box) -> dict[str, Vector]:
    """The sides of a box that bound anything."""
    sides = {"lower": box.lower, "upper": box.upper}
    return {side: bounds for side, bounds in sides.items() if np.isfinite(bounds).any()}


def _read_cost(
    name: str,
    keys: Mapping[str, Any],
    document: Document,
    order: LabelOrder,
    old: Subproblem | None,
) -> tuple[Vector, Vector]:
    Q, given = None, keys.get("Q")
    with document.blame("part.Q"):
        if given is not None and is_mapping(given):
            require_small(name, given["rows"], 0)
            Q = read_entries(given["entries"], document, (given["rows"],) * 2)
        elif given is not None:
            Q = read_matrix(given, document, "Q", row_order=order)
        elif "r" not in keys and not old:
            raise InputError("the part has no cost", "Give Q, r or both.", key="part")
    any_size = Q is not None and Q.shape[0] == 1 and not Q.nnz  # `Q: 0` is zero, of any size
    size = len(old.r) if old else None
    if Q is not None and not any_size:
        size = Q.shape[0]
    with document.blame("part.r"):
        linear = keys.get("r", old.r if old else 0.0)
        r = read_vector(linear, document, "r", size, fill=True, order=order)
        if not len(r):
            raise InputError("the part has no variables", "Give at least one number.")
    with document.blame("part.Q"):
        require_small(name, len(r), 0)
        if Q is None and old:
            return old.Q, r
        if Q is None or any_size:
            return np.zeros((len(r), len(r))), r
        Q = symmetric(Q, keys.get("triangle"), document)
        require_convex(Q, "part.Q")
    return dense(Q), r


def _read_all_rows(
    robot: str, keys: Mapping[str, Any], document: Document, size: int, order: LabelOrder
) -> dict[str, LinearConstraints]:
    """The rows under each key. They are still sparse, and together small enough to be dense."""
    given = {"part.constraints": keys["constraints"]} if "constraints" in keys else {}
    given |= {f"part.couplings.{name}": own for name, own in keys.get("couplings", {}).items()}
    rows, count = {}, 0
    for key, own in given.items():
        rows[key] = read_rows(own, document, key, size, order)
        count += len(rows[key])
        with document.blame(key):
            require_small(robot, size, count)
    return rows


def _read_side(
    robot: str, keys: Mapping[str, Any], document: Document, key: str, rows: LinearConstraints
) -> CouplingTerm:
    if not (count := len(rows)):
        raise InputError("it has no rows", "Give A at least one.", key=f"{key}.A")
    with document.blame(f"{key}.offset"):
        offset = read_vector(keys.get("offset", 0.0), document, "offset", count, fill=True)
    with document.blame(f"{key}.weight"):
        given = keys.get("weight")
        weight = read_vector(given, document, "weight", count, fill=True, no_bound=math.inf)
        if not (weight > 1e-50).all():
            raise InputError("it is not positive", "Leave it out for a hard coupling.")
    parties = tuple(keys.get("parties", ()))
    if parties and robot not in parties:
        raise InputError(f"{robot} is not among them", "List every party.", key=f"{key}.parties")
    numbers = _numbers(keys["numbers"], count, key) if "numbers" in keys else None
    needs = tuple(keys.get("needs", ()))
    term = CouplingTerm(replace(rows, weight=weight), offset, needs, parties, numbers)
    if "quota" not in keys:
        return term
    with document.blame(f"{key}.quota"):
        return _with_quota(term, read_vector(keys["quota"], document, "quota", count, fill=True))


def _with_quota(term: CouplingTerm, amount: Vector) -> CouplingTerm:
    rows = term.rows
    if np.isfinite(rows.weight).any():
        raise InputError("only a hard coupling can have a quota", "Leave out weight or quota.")
    if np.isfinite(rows.lower).any() or not np.isfinite(rows.upper).all():
        cause = "a quota needs an upper on every row, and no lower"
        raise InputError(cause, "State a lower limit as a coupling of its own.")
    if (amount < 0).any():
        raise InputError(f"{amount.min():g} is negative", "Give zero or more.")
    term = term.with_quota(amount)
    assert term.quota is not None
    if not term.quota.admits(amount):
        cause = "this quota alone is more than the coupling's upper"
        raise InputError(cause, "The quotas of all robots must add up to no more than that.")
    return term


def _side_keys(side: CouplingTerm) -> dict[str, Any]:
    quota, side = side.quota, side.as_stated()
    return rows_keys(side.rows) | arguments.given(
        offset=number_or_list(side.offset) if side.offset.any() else None,
        weight=number_or_list(side.rows.weight) if np.isfinite(side.rows.weight).any() else None,
        quota=number_or_list(quota.amount) if quota else None,
        needs=list(side.needs) or None,
        parties=list(side.parties) or None,
        numbers=None if side.numbers is None else side.numbers.tolist(),
    )


def _read_origin(keys: Mapping[str, Any], document: Document, part: Subproblem) -> Origin:
    numbers = _numbers(keys["numbers"], len(part.constraints), "part.origin")
    with document.blame("part.origin.split_errors"):
        errors = read_vector(keys["split_errors"], document, "errors", len(part.r), fill=True)
    if keys["index"] >= keys["team_size"] or not keys["team"]:
        raise InputError(
            "this is no place in a team", "Run blockqp split again.", key="part.origin"
        )
    place = keys["team"], keys["index"], keys["team_size"], keys["row_count"]
    return Origin(*place, numbers, abs(errors))


def _numbers(given: list[int], count: int, key: str) -> Indices:
    if len(given) != count:
        cause = f"it lists {len(given)} rows, not {count}"
        raise InputError(cause, "Run blockqp split again.", key=f"{key}.numbers")
    return np.array(given, dtype=np.intp)


def _dense(rows: LinearConstraints) -> LinearConstraints:
    return replace(rows, A=dense(rows.A))


def _require_consistent(part: Subproblem) -> None:
    """Refuse pieces that do not fit together, such as those of the old size after a change."""
    size, sides = len(part.r), part.couplings
    widths = {"lower": len(part.box.lower), "constraints": part.constraints.A.shape[1]}
    widths |= {f"couplings.{name}": side.rows.A.shape[1] for name, side in sides.items()}
    if part.ball:
        widths["ball"] = len(part.ball.center)
    for key, width in widths.items():
        if width != size:
            cause = f"it is for {width} variables, and the cost for {size}"
            raise InputError(cause, "Change them together.", key=f"part.{key}")
    if part.ball and any(side.quota for side in sides.values()):
        raise InputError("a ball cannot be combined with a quota", "Use bounds.", key="part.ball")
    if part.ball and (np.abs(part.box.data) < NO_BOUND).any():
        raise InputError("a ball cannot be combined with bounds", "Keep one.", key="part.lower")
    require_small(part.name, size, len(part.constraints) + len(part.coupled.offset))
