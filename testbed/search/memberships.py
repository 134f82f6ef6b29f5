"""Histories of robots with their own parts, which join, leave, die, change and are cut off.

A monitor that knows nothing beforehand hears their reports late and with gaps. Whatever it says is
judged for the robots that it names, and in the end the team must reach the exact answer.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from numpy.random import Generator
from scipy.linalg import block_diag

from blockqp_ros import Part, make_part
from blockqp_ros.core.admm.agent import AdmmAgent
from blockqp_ros.core.admm.monitor import AdmmMonitor
from blockqp_ros.core.admm.report import PartReport
from blockqp_ros.core.agent.agent import FAREWELLS
from blockqp_ros.core.agent.assessment import Assessment
from blockqp_ros.core.errors import MessageError
from blockqp_ros.simulation.network import Network

from .claims import Claim
from .general import General, Row

Keys: TypeAlias = dict[str, Any]

_NAMES = ("ada", "bo", "cy", "dot", "eve")
_TOLERANCE = 1e-6
_FORGET_AFTER = 2.0
_REPORT_ROUNDS = 5
_LATEST_REPORT = 0.5
"""Seconds by which a report may be delayed."""
_PATIENCE = 1000
"""Reports of each robot, within which the last team must have its verdict."""


def memberships(rng: Generator) -> Iterator[Claim]:
    """One history of up to six events, most of which come before the team has settled."""
    history = _History(rng)
    for _ in range(rng.integers(1, 7)):
        for _ in range(rng.choice([0, 1, 4, 20])):
            yield from history.judge(history.advance())
        history.upset()

    for _ in range(_PATIENCE):
        yield from history.judge(said := history.advance())
        if said.status in ("converged", "infeasible") and history.covers_the_present(said):
            break
    optimum = history.program(said).optimum() if history.covers_the_present(said) else []
    if optimum and said.status == "converged" and said.x is not None:
        right = bool(abs(said.x - np.array(optimum, dtype=float)).max() < 1e-2)
    else:
        right = optimum is None and said.status == "infeasible"
    yield Claim("the last team reaches the central answer", right, said.verdict)


class _History:
    """The robots, their monitor, and the truth about both."""

    def __init__(self, rng: Generator) -> None:
        self._rng, self._loss = rng, float(rng.choice([0, 0.3, 0.5]))
        self._terms = {f"c{k}": _draw_terms(rng) for k in range(rng.integers(1, 4))}
        self._link = {"loss": self._loss, "delay": float(rng.choice([0, 0, 0.1]))}
        self._cut = set(rng.choice(_NAMES, 2).tolist())
        self._cut_lasts = float(rng.uniform(1, 6)) * (rng.random() < 0.3)
        self._seed = int(rng.integers(1000))
        self._keys = {name: self._draw_part(name) for name in _NAMES}
        first = [self._spec(name) for name in rng.permutation(_NAMES)[:3].tolist()]
        self._network, self._monitor = (
            Network[AdmmAgent](first),
            AdmmMonitor(first[0].team_settings),
        )
        self._stated: dict[tuple[str, int, int], Keys] = {}
        self._ended: dict[tuple[str, int, int], float] = {}
        self._running: dict[str, tuple[str, int, int]] = {}
        self._in_flight: list[tuple[float, str]] = []

    def upset(self) -> None:
        """One robot starts, leaves, is killed, restarts, or changes its part."""
        rng, network = self._rng, self._network
        name, kind = str(rng.choice(_NAMES)), rng.choice(["leave", "kill", "restart", "change"])
        if name not in network.agents or kind == "restart":
            network.start(self._spec(name))
        elif kind == "change":
            self._keys[name] = self._draw_part(name)
            network.agents[name].change(self._spec(name).part)
        elif len(network.agents) > 1:
            last = network.stop(name, farewell=kind == "leave").report(network.now)
            for _ in range(FAREWELLS * int(kind == "leave")):
                self._send(last._replace(farewell=True))

    def advance(self) -> Assessment:
        """Step until the next reports, and ask the monitor."""
        network, monitor = self._network, self._monitor
        for _ in range(_REPORT_ROUNDS):
            network.round()
        reports, now = network.reports(), network.now
        self._running = {report.name: report.version for report in reports}
        for report in reports:
            self._stated[report.version], self._ended[report.version] = self._keys[report.name], now
            self._send(report)
            if monitor.wants_parts:
                monitor.learn(network.agents[report.name].part, *report.version[1:])
        for _, text in sorted(each for each in self._in_flight if each[0] <= now):
            with suppress(MessageError):  # a late report from before a restart
                monitor.receive(text, now)
        self._in_flight = [each for each in self._in_flight if each[0] > now]
        return monitor.assess(now)

    def judge(self, said: Assessment) -> Iterator[Claim]:
        """A verdict must be true of the parts that it is for, and those must be of late."""
        if said.status in ("waiting", "solving") or said.x is None:
            return
        yield from self.program(said).judge("changing team", said.status, said.x, said)
        if said.status == "converged":
            yield Claim("changing team: converged", said.kkt_error <= _TOLERANCE)
        age = self._network.now - min(self._ended[version] for version in _versions(said))
        recent = age <= _FORGET_AFTER + 2 * _LATEST_REPORT
        yield Claim("a verdict covers no robot that is gone", recent, f"one is {age:.1f} s old")

    def covers_the_present(self, said: Assessment) -> bool:
        """Whether it is about all running robots and no others, with their newest parts."""
        return set(_versions(said)) == set(self._running.values())

    def program(self, said: Assessment) -> General:
        """The problem of the robots that it names."""
        return _assemble([self._stated[version] for version in _versions(said)])

    def _send(self, report: PartReport) -> None:
        if self._rng.random() >= self._loss:
            due = self._network.now + self._rng.choice([0, 0, 0, _LATEST_REPORT])
            self._in_flight.append((due, report.encode()))

    def _spec(self, name: str) -> Part:
        """A robot may be deaf to the other half of the team for a while after each start."""
        cut = {**self._link, "outages": [{"start": 0.5, "duration": self._cut_lasts}]}
        apart = [peer for peer in _NAMES if (peer in self._cut) != (name in self._cut)]
        return make_part(
            **self._keys[name],
            link=self._link,
            link_from=dict.fromkeys(apart * bool(self._cut_lasts), cut),
            forget_after=_FORGET_AFTER,
            seed=self._seed,
        )

    def _draw_part(self, name: str) -> Keys:
        rng, size, couplings = self._rng, int(self._rng.integers(1, 3)), {}
        for coupling, terms in self._terms.items():
            if rng.random() < 0.7:
                rows = len(terms["upper"])
                A, offset = rng.choice([-1, 0.5, 1, 2], (rows, size)), rng.normal(size=rows) / 2
                needs = [str(rng.choice(_NAMES))] * (rng.random() < 0.15)
                couplings[coupling] = {"A": A, "offset": offset, **terms}
                if needs and needs != [name]:
                    couplings[coupling]["needs"] = needs
        root, reach = rng.normal(size=(size, size)), np.full(size, rng.choice([1, 5, math.inf]))
        Q, r = (root.T @ root).round(2) + np.identity(size), 3 * rng.normal(size=size)
        box = {"lower": -reach, "upper": reach}
        return {"name": name, "Q": Q, "r": r, **box, "couplings": couplings}


def _draw_terms(rng: Generator) -> Keys:
    upper = rng.normal(size=rng.choice([1, 1, 2]))
    soft = {"weight": float(10 ** rng.uniform(-1, 2))} if rng.random() < 0.4 else {}
    return {"lower": upper - rng.choice([0, 1, math.inf]), "upper": upper, **soft}


def _assemble(parts: Sequence[Keys]) -> General:
    """A coupling binds the robots that declare it, if every robot that they need is there."""
    rows, names = [], {part["name"] for part in parts}
    for name in dict.fromkeys(name for part in parts for name in part["couplings"]):
        sides = [part["couplings"][name] for part in parts if name in part["couplings"]]
        dormant = any(not names.issuperset(side.get("needs", ())) for side in sides)
        for k, sides_of_row in enumerate(zip(sides[0]["lower"], sides[0]["upper"], strict=True)):
            own = (
                p["couplings"][name]["A"][k] if name in p["couplings"] else 0 * p["r"]
                for p in parts
            )
            lower, upper = (-math.inf, math.inf) if dormant else sides_of_row
            offset = sum((Fraction(side["offset"][k]) for side in sides), Fraction())
            weight = sides[0].get("weight", math.inf)
            rows.append(Row(np.concatenate(list(own)), lower, upper, weight, offset))
    r, *box = (np.concatenate([part[key] for part in parts]) for key in ("r", "lower", "upper"))
    return General(block_diag(*(part["Q"] for part in parts)), r, rows, *box)


def _versions(said: Assessment) -> list[tuple[str, int, int]]:
    return [report.version for report in said.reports if isinstance(report, PartReport)]
