"""Robots that act on their residuals, while their parts change and their links misbehave.

At every tick the true sums are added up from the robots' blocks and the data that were given to
them. No hard row may be broken by more than the largest residual of its parties allows.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator

from blockqp_ros import Simulation, make_part

from .claims import Claim

Keys: TypeAlias = dict[str, Any]

_TICKS = 160
_LINKS: list[Any] = [
    {"loss": 0.3},
    {"loss": 0.7, "burst": 8},
    {"delay": 0.25},
    {"loss": 0.3, "delay": 0.2, "jitter": 0.2, "tail": 0.05, "duplicate": 0.1},
    {"outages": [{"start": 0, "duration": 1}, {"start": 4, "duration": 1.5}]},
    "wifi",
]


def residuals(rng: Generator) -> Iterator[Claim]:
    """Two to five robots in up to three couplings, for eight seconds."""
    names = [f"robot_{i}" for i in range(rng.integers(2, 6))]
    terms = {f"c{k}": _draw_terms(rng, names) for k in range(rng.integers(1, 4))}
    parts = {name: _draw_part(rng, name, terms) for name in names}
    links = {name: _LINKS[rng.integers(len(_LINKS))] for name in names}
    team = Simulation(
        [make_part(name, np.identity(2), **parts[name], link=links[name]) for name in names],
        seed=int(rng.integers(1000)),
    )
    restless = rng.choice([0.01, 0.05, 0.5])
    for _ in range(_TICKS):
        team.advance(0.05)
        if rng.random() < restless:
            name = str(rng.choice(names))
            parts[name] = _changed(rng, parts[name], _draw_part(rng, name, terms))
            team.update(name, **parts[name])
        said = {name: team.residual(name) for name in names}
        for coupling, (parties, bounds) in terms.items():
            if (promise := max(said[name] for name in parties)) < math.inf:
                sides = {name: parts[name]["couplings"][coupling] for name in parties}
                total = sum(s["A"] @ team.block(name) + s["offset"] for name, s in sides.items())
                broken = _broken(total, bounds["lower"], bounds["upper"])
                what = "small" if promise < 0.05 else "large"
                detail = (
                    f"at {team.time:.2f} s, {coupling} is {broken:.3g} over, and not {promise:.3g}"
                )
                yield Claim(f"a {what} residual bounds a hard row", broken <= promise, detail)


def _broken(total: Any, lower: Any, upper: Any) -> float:
    amounts = [0.0]
    for value, low, high in zip(total, lower, upper, strict=True):
        amounts += [(low - value) / (1 + abs(low))] if value < low else []
        amounts += [(value - high) / (1 + abs(high))] if value > high else []
    return max(amounts)


def _draw_terms(rng: Generator, names: list[str]) -> tuple[list[str], Keys]:
    """A coupling's parties and bounds. The parties name each other, so that none is left out."""
    parties = rng.choice(names, rng.integers(2, len(names) + 1), replace=False).tolist()
    upper = rng.choice([0, 1, 10]) * rng.normal(size=rng.choice([1, 1, 2]))
    lower = upper - rng.choice([0, 1, math.inf, math.inf])
    return parties, {"lower": lower, "upper": upper, "needs": parties}


def _draw_part(rng: Generator, name: str, terms: dict[str, tuple[list[str], Keys]]) -> Keys:
    couplings = {}
    for coupling, (parties, bounds) in terms.items():
        if name in parties:
            rows, others = len(bounds["upper"]), [each for each in parties if each != name]
            A, offset = rng.choice([-1, 0.5, 1, 2], (rows, 2)), rng.normal(size=rows)
            couplings[coupling] = {**bounds, "A": A, "offset": offset, "needs": others}
    reach = rng.choice([1, 20, 20])
    return {"r": 5 * rng.normal(size=2), "lower": -reach, "upper": reach, "couplings": couplings}


def _changed(rng: Generator, old: Keys, new: Keys) -> Keys:
    """Another wish, a wish that has moved a little, or other data altogether."""
    nudged = old["r"] + 0.01 * new["r"]
    return [old | {"r": new["r"]}, old | {"r": nudged}, new][int(rng.integers(3))]
