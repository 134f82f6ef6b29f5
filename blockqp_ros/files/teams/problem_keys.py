"""Builds the problem from the checked keys of a team file."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Mapping
from typing import Any

from scipy import sparse

from ...core.blocks import Blocks, even_sizes
from ...core.errors import InputError
from ...core.linalg import Matrix
from ...core.problem.generated import default_names
from ...core.problem.polytope import Polytope
from ...core.problem.problem import Problem
from ...core.problem.sets import Ball, Box
from ...core.theory.input_checks import require_possible
from ..reading import limits
from ..reading.arrays import read_matrix, read_vector
from ..reading.document import Document
from ..reading.labels import LabelOrder
from .constraint_keys import read_rows
from .layers import require_known
from .set_keys import read_box, read_set

_log = logging.getLogger(__name__)

_MANY_EMPTY_ROWS = 1000


def read_problem(data: Mapping[str, Any], document: Document, agents: int | None) -> Problem:
    """The problem of a team file, cut anew among ``agents`` if that is given."""
    keys, order, document = data["problem"], LabelOrder(), document.recounted()
    with document.blame("problem.Q"):
        Q = read_matrix(keys["Q"], document, "Q", row_order=order)
        Q = symmetric(Q, keys.get("triangle"), document)
    if Q.shape[0] - Q.nnz > _MANY_EMPTY_ROWS or (Q.shape[0] == 1 and not Q.nnz):
        Q = _sized_by_r(Q, keys["r"], document)
    sizes, names = _cut(keys, Q.shape[0], agents)
    if "names" in keys and len(names) == Q.shape[0]:  # then they label the variables too
        with document.blame("problem.names"):
            order.require(names, "the agents' names")
    with document.blame("problem.r"):
        r = read_vector(keys["r"], document, "r", Q.shape[0], fill=True, order=order)
    box = read_box(keys, document, "problem", len(r), order)

    overrides = data.get("agents", {})
    require_known(overrides, names, "agents.{}")
    blocks, shapes = Blocks(sizes), {}
    for index, name in enumerate(names):
        own = overrides.get(name, {})
        if "set" in own or "set" in data:
            key, place = f"agents.{name}.set" if "set" in own else "set", blocks[index]
            within = Box(box.lower[place], box.upper[place])
            given = own.get("set", data.get("set"))
            allowed = read_set(given, document, key, sizes[index], within, order.part(place))
            if isinstance(allowed, Ball | Polytope):
                shapes[index] = allowed
            bounds = allowed.box if isinstance(allowed, Polytope) else allowed
            if isinstance(bounds, Box):
                box.lower[place], box.upper[place] = bounds.lower, bounds.upper

    constraints = None
    if "constraints" in keys:
        constraints = read_rows(keys["constraints"], document, "problem.constraints", len(r), order)
        require_possible(constraints, "problem.constraints")
    return Problem(Q, r, sizes, names, box, shapes, constraints)


def _sized_by_r(Q: Matrix, r: Any, document: Document) -> Matrix:
    """A mostly empty Q, checked against the length of r. ``Q: 0`` takes its size from r.

    Such a Q needs r in full, so that a file's header alone cannot claim much memory.
    """
    with document.blame("problem.r"):
        size = len(read_vector(r, document, "r", None if Q.shape[0] == 1 else Q.shape[0]))
    return Q if Q.nnz or not size else sparse.csr_matrix((size, size))


def symmetric(Q: Matrix, triangle: str | None, document: Document) -> Matrix:
    """The symmetric matrix that a sparse Q stands for."""
    upper, lower = sparse.triu(Q, 1).count_nonzero(), sparse.tril(Q, -1).count_nonzero()
    if bool(upper) != bool(lower):
        if triangle is None:
            raise InputError(
                f"only its {'upper' if upper else 'lower'} triangle is filled",
                "If that stands for a symmetric matrix, as for OSQP, add triangle: mirror beside "
                "Q. If you mean ½xᵀQx as written, add triangle: halve.",
            )
        return Q + Q.T - sparse.diags(Q.diagonal()) if triangle == "mirror" else (Q + Q.T) / 2
    if (gap := abs(Q - Q.T).max()) > 1e-14 * abs(Q).max():
        _log.warning(
            "%sQ is not symmetric (by up to %.3g), so its symmetric part is used. "
            "The cost is the same.",
            f"{document.path}: " if document.path else "",
            gap,
        )
    return (Q + Q.T) / 2 if gap else Q


def _cut(keys: Mapping[str, Any], size: int, agents: int | None) -> tuple[list[int], list[str]]:
    """The agents' sizes and names."""
    names, sizes = keys.get("names"), None if agents else keys.get("sizes")
    if agents and names and len(names) != agents:
        names = None
    count = agents or keys.get("agents") or len(sizes or names or [])
    if not count:
        raise InputError("it does not say how to cut Q", "Add sizes or agents.", key="problem")
    limits.require_within(count, limits.AGENTS, "agents")
    if sizes is None:
        if count > size:
            cause = f"{count} agents cannot share {size} variables"
            raise InputError(cause, f"Use at most {size}.", key="" if agents else "problem.agents")
        sizes = even_sizes(size, count)
    elif len(sizes) != count:
        cause = f"it lists {len(sizes)} blocks, but agents is {count}"
        raise InputError(cause, "Keep one of the two keys.", key="problem.sizes")
    elif sum(sizes) != size:
        cause = f"they add up to {sum(sizes)}, but Q has {size} rows"
        raise InputError(cause, "Give every row to one agent.", key="problem.sizes")

    return sizes, read_names(names, count, "problem.names")


def read_names(names: list[str] | None, count: int, key: str) -> list[str]:
    """The names given, or the default ones. Each becomes a file's name, so case is not enough."""
    if names is None:
        return default_names(count)
    if len(names) != count:
        raise InputError(
            f"it lists {len(names)} names for {count} agents", "Give one each.", key=key
        )
    name, times = Counter(name.lower() for name in names).most_common(1)[0]
    if times > 1:
        cause = f"{times} agents are called {name}"
        raise InputError(cause, "Use names that differ in more than case.", key=key)
    return names
