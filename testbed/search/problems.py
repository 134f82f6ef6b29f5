"""The family of whole problems: refusals, the certificate, and what regularization costs."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

import numpy as np
from numpy.random import Generator

from blockqp_ros.core.errors import InputError
from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.team.team import Team
from blockqp_ros.core.theory.settings import Regularization, Settings, TeamSettings

from .claims import Claim, at_most
from .exact import NotDefiniteError, Point, minimize
from .programs import Program, draw_alpha, draw_program
from .regions import near


def problems(rng: Generator) -> Iterator[Claim]:
    """The certificate at the rounded minimiser, and at points around it, feasible or not."""
    program = draw_program(rng)
    alpha = draw_alpha(rng, program)
    settings = [Settings(regularization=Regularization(own or None)) for own in alpha.tolist()]
    try:
        team = Team(program.build(), settings, TeamSettings())
    except InputError as error:
        yield from refusal(program, error)
        return
    try:
        optimum = program.optimum(program.r, alpha)
    except NotDefiniteError:
        bound = team.certificate.bound(np.zeros(len(program.r)), program.r)
        yield Claim("a Q that is not definite gets no bound", bound == np.inf)
        return
    yield Claim("a set is not empty", optimum is not None)
    if optimum is None:
        return

    rounded = np.array(optimum, dtype=float)
    around = [near(rng, rounded, program.scale) for _ in range(2)]
    for x in rounded, around[0], team.problem.project(around[1]):
        bound = team.certificate.bound(x, program.r)
        yield from at_most("the certificate", program.squared_error(x.tolist(), optimum), bound)
    if alpha.any():
        yield from _regularization(program, team, optimum, around[0])


def refusal(program: Program, error: InputError) -> Iterator[Claim]:
    """Judge the reason that was given. One that blames rounding claims nothing."""
    if "empty" in str(error):
        points = (
            minimize(np.identity(size).tolist(), [0] * size, region.faces())
            for size, region in zip(program.sizes, program.regions, strict=True)
        )
        yield Claim("a set is empty", None in points)
    elif "rounding" not in str(error):
        try:
            minimize(program.Q.tolist(), program.r.tolist())
        except NotDefiniteError:
            yield Claim("Q is not definite", True)
        else:
            yield Claim("Q is not definite", False, str(error))


def _regularization(program: Program, team: Team, moved: Point, x: Vector) -> Iterator[Claim]:
    what = "the cost of regularization"
    try:
        true = program.optimum(program.r, 0 * team.alpha)
    except NotDefiniteError:
        return
    assert true is not None
    bounds, gap = team.regularization, program.squared_error(moved, true)
    yield from at_most(what, gap, bounds.state)
    yield from at_most(what, gap, team.regularization_bound(x))
    if length := program.squared_error(true, [Fraction()] * len(true)):
        yield from at_most(what, gap / length, bounds.relative_state)
    least = program.cost(true)
    loss = program.cost(moved) - least
    yield from at_most(what, loss**2, bounds.cost)
    if least:
        yield from at_most(what, (loss / least) ** 2, bounds.relative_cost)
