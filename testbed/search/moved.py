"""Plain convex QPs that are moved far from the origin, or stated in very uneven units.

The data are small integers before that, and the shifts and units round nothing. So a case that ends
with no verdict does so because of its origin or its units, or is slow as it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from blockqp_ros import InputError, Team, make_part, make_team, simulate
from blockqp_ros.core.linalg import Vector
from blockqp_ros.files.teams.part_team import team_of_parts

from .claims import Claim
from .convex import integers, monitored
from .exact import NotDefiniteError
from .general import General, Row

_ROUNDS = 2000
_TOLERANCE = 1e-6
_NEAR = 3e-3
"""How far a certified answer may be from the exact one, wherever the origin is."""


def shifted(rng: Generator) -> Iterator[Claim]:
    """Each variable is moved by up to 5,400,000, as in UTM coordinates."""
    sizes, separable = _sizes(rng), bool(rng.random() < 0.5)
    plain = _draw(rng, sizes, separable)
    shift = rng.choice([0.0, 1e3, 5e5, 5.4e6, -5.4e6], sum(sizes) if rng.random() < 0.5 else 1)
    program = _moved(plain, shift + 0 * plain.r, separable and bool(rng.random() < 0.5))
    yield from _judged("shifted", rng, program, sizes, separable, _NEAR)


def rescaled(rng: Generator) -> Iterator[Claim]:
    """Each variable has a unit from 1e-6 to 1e6."""
    sizes, separable = _sizes(rng), bool(rng.random() < 0.5)
    plain, units = _draw(rng, sizes, separable), 2.0 ** rng.integers(-20, 21, sum(sizes))
    rows = [row._replace(a=row.a / units) for row in plain.rows]
    Q, r = plain.Q / np.outer(units, units), plain.r / units
    program = General(Q, r, rows, plain.lower * units, plain.upper * units)
    yield from _judged("rescaled", rng, program, sizes, separable, math.inf)


def _judged(
    who: str, rng: Generator, program: General, sizes: list[int], separable: bool, near: float
) -> Iterator[Claim]:
    """Solve it from the robots' own parts if it is separable, and else as one problem."""
    link = {"loss": float(rng.choice([0, 0.3]))}
    try:
        if separable:
            team = _from_parts(program, sizes, link)
        else:
            team = make_team(program.Q, program.r, sizes=sizes, link=link, **_limits(program))
    except InputError as refusal:
        yield Claim("refused as infeasible", not program.feasible(program.rows), str(refusal))
        return
    result = simulate(team, max_rounds=_ROUNDS)
    yield Claim(f"{who}: ends with {'no' if result.status == 'timeout' else 'a'} verdict", True)
    yield from program.judge(who, result.status, result.x, result)
    if result.status == "converged":
        held = all(_holds(row, result.x) for row in program.rows if row.weight == math.inf)
        yield Claim(f"{who}: each row holds on the scale of its bound", held)
        with suppress(NotDefiniteError):
            if near < math.inf and (optimum := program.optimum()):
                off = abs(result.x - np.array(optimum, dtype=float)).max()
                yield Claim(f"{who}: the answer is the exact one", off <= near, f"{off:.1e} off")
    if rng.random() < 0.25:
        yield from monitored(rng, program, team)


def _holds(row: Row, x: Vector) -> bool:
    terms = (Fraction(a) * Fraction(b) for a, b in zip(row.a.tolist(), x.tolist(), strict=True))
    value = sum(terms, row.offset)
    return all(
        sign * (value - Fraction(bound)) <= _TOLERANCE * (1 + abs(bound))
        for sign, bound in ((1, row.upper), (-1, row.lower))
        if math.isfinite(bound)
    )


def _limits(program: General) -> dict[str, Any]:
    A, lower, upper, *_ = zip(*program.rows, strict=True)
    rows = {"A": np.array(A), "lower": lower, "upper": upper}
    return {"lower": program.lower, "upper": program.upper, "constraints": rows, "update": "admm"}


def _from_parts(program: General, sizes: list[int], link: dict[str, float]) -> Team:
    """Every robot is a party to one coupling of all the rows, and the first has the offsets."""
    A, lower, upper, weight, offset = map(np.array, zip(*program.rows, strict=True))
    parts = []
    for k, own in enumerate(slice(*ends) for ends in pairwise(np.cumsum([0, *sizes]).tolist())):
        sides: dict[str, Any] = {}
        for row in range(len(A)):
            if A[row, own].any():
                first = not A[row, : own.start].any()
                soft = {"weight": weight[row]} if weight[row] < math.inf else {}
                share = {"A": A[[row], own], "offset": float(offset[row]) * first}
                sides[f"c{row}"] = {**share, "lower": lower[row], "upper": upper[row], **soft}
        box: dict[str, Any] = {"lower": program.lower[own], "upper": program.upper[own]}
        cost = program.Q[own, own], program.r[own]
        parts.append(make_part(f"r{k}", *cost, **box, couplings=sides, link=link))
    return team_of_parts(parts)


def _moved(plain: General, shift: Vector, by_offset: bool) -> General:
    def moved(row: Row) -> Row:
        by = float(row.a @ shift)
        if by_offset:
            return row._replace(offset=Fraction(-by))
        return row._replace(lower=row.lower + by, upper=row.upper + by)

    box = {"lower": plain.lower + shift, "upper": plain.upper + shift}
    return replace(plain, r=plain.r - plain.Q @ shift, rows=list(map(moved, plain.rows)), **box)


def _sizes(rng: Generator) -> list[int]:
    return list(map(int, rng.integers(1, 4, rng.integers(2, 5))))


def _draw(rng: Generator, sizes: list[int], separable: bool) -> General:
    """The rows are in the order of their first robot, in which the package numbers them."""
    roots = [integers(rng, rng.integers(n + 4), n) for n in (sizes if separable else [sum(sizes)])]
    Q, size = block_diag(*(root.T @ root for root in roots)), sum(sizes)
    center, count = integers(rng, size), int(rng.integers(1, 5))
    A = integers(rng, count, size)
    A[np.arange(count), rng.integers(size, size=count)] = rng.choice([-1, 1], count)
    A = A[np.argsort((A != 0).argmax(axis=1))]
    values = A @ center + integers(rng, count)
    below, above = rng.choice([0, 1, 4, math.inf, math.inf], (2, count))
    above[np.isinf(below)] = 0
    weights = rng.choice([math.inf, math.inf, 1, 100] if separable else [math.inf], count)
    rows = list(map(Row, A, values - below, values + above, weights))
    room = rng.choice([0, 1, 4, math.inf, math.inf, math.inf], (2, size))
    return General(Q, 4 * integers(rng, size), rows, center - room[0], center + room[1])
