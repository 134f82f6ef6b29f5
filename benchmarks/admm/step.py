"""The CPU of an ``mpc9`` agent's step, messages included, against OSQP on its local QP alone.

An ``update`` of r and of all the couplings is held against that step, and in closed loop.
"""

from __future__ import annotations

import time
from collections.abc import Callable
from unittest import mock

import numpy as np

from blockqp_ros.core.admm.agent import AdmmAgent, PartSpec
from blockqp_ros.core.linalg import Vector
from blockqp_ros.core.problem import local_qp
from blockqp_ros.core.problem.local_qp import LocalQp
from blockqp_ros.files.teams.revision import read_revision
from blockqp_ros.simulation.network import Network
from testbed.cases.closed_loop.runs import run_aligned
from testbed.cases.closed_loop.vehicles import Drone, Unicycle, Vehicle
from testbed.cases.constrained import Program, folder_case

from ..table import print_table
from .yardstick import osqp_solver

_ROUNDS = 200
"""About one cold solve."""
_REPEATS = 10
_ROBOTS = {"robot_0": "corner, 2 peers", "robot_4": "centre, 4 peers"}

Inbox = list[list[tuple[str, bytes]]]
"""What reached one agent after each of its steps."""


def _record(name: str) -> tuple[PartSpec, int, Inbox]:
    """One agent's spec, session and messages, in a team that loses 30% of them."""
    network, inbox = Network.of(folder_case("mpc9").team(), transmit_chance=0.7), []
    agent = network.agents[name]
    for _ in range(_ROUNDS):
        with mock.patch.object(agent, "receive", wraps=agent.receive) as receive:
            network.round()
        inbox.append([call.args[:2] for call in receive.call_args_list])
    return agent.spec, agent.report(0.0).session, inbox


def _replay(spec: PartSpec, session: int, inbox: Inbox) -> float:
    """The CPU seconds in which a new agent goes through the same steps."""
    agent, start = AdmmAgent(spec, session), time.process_time()
    for count, messages in enumerate(inbox):
        agent.step(now := count / 20)
        for peer, data in messages:
            agent.receive(peer, data, now)
    return time.process_time() - start


def _update(spec: PartSpec, session: int, inbox: Inbox) -> float:
    """The CPU seconds of an update after each step, as a controller would make them."""
    agent, part, seconds = AdmmAgent(spec, session), spec.part, 0.0
    for count, messages in enumerate(inbox):
        agent.step(now := count / 20)
        for peer, data in messages:
            agent.receive(peer, data, now)
        drift = 1 + 1e-3 * (count + 1)
        couplings = {
            name: {
                **vars(side.rows),
                "A": drift * side.rows.A,
                "offset": drift * side.offset,
                "needs": side.needs,
                "parties": side.parties,
            }
            for name, side in part.couplings.items()
        }
        changes, guess = {"r": drift * part.r, "couplings": couplings}, agent.x.copy()
        start = time.process_time()
        agent.change(*read_revision(agent.part, changes, guess, shift=1))
        seconds += time.process_time() - start
    return seconds


def _local_qps(replay: Callable[[], object]) -> list[tuple[Vector, list[Vector]]]:
    """Each Hessian that the agent sets, with the linear terms that follow it."""
    calls = mock.Mock()
    with (
        mock.patch.object(LocalQp, "set_hessian", _watched(LocalQp.set_hessian, calls.hessian)),
        mock.patch.object(LocalQp, "solve", _watched(LocalQp.solve, calls.linear)),
    ):
        replay()
    qps: list[tuple[Vector, list[Vector]]] = []
    for kind, (array,), _ in calls.mock_calls:
        qps.append((array, [])) if kind == "hessian" else qps[-1][1].append(array)
    return qps


def _watched(method: Callable[..., object], note: Callable[..., object]) -> Callable[..., object]:
    def both(qp: LocalQp, array: Vector) -> object:
        note(array)
        return method(qp, array)

    return both


def _osqp(spec: PartSpec, qps: list[tuple[Vector, list[Vector]]]) -> float:
    """The CPU seconds of the same solves. Setting up each new Hessian is not counted."""
    box, own, seconds = spec.part.box, spec.part.constraints, 0.0
    rows = np.vstack([own.A, np.identity(len(box.lower))])
    bounds = np.append(own.lower, box.lower), np.append(own.upper, box.upper)
    solver = last = None
    for hessian, terms in qps:
        solver = osqp_solver(Program(hessian, terms[0], rows, *bounds))
        if last is not None:
            solver.update_settings(rho=last.info.rho_estimate)
            solver.warm_start(last.x, last.y)
        start = time.process_time()
        for term in terms:
            solver.update(q=term)
            last = solver.solve(raise_error=False)
        seconds += time.process_time() - start
    return seconds


def _row(name: str) -> list[object]:
    recorded = _record(name)
    qps = _local_qps(lambda: _replay(*recorded))

    def with_numpy() -> float:
        with mock.patch.object(local_qp, "has_daqp", return_value=False):
            return _replay(*recorded)

    runs = [
        (_replay(*recorded), _osqp(recorded[0], qps), with_numpy(), _update(*recorded))
        for _ in range(_REPEATS)
    ]
    ours, theirs, slow, update = np.min(runs, axis=0) / _ROUNDS * 1e6
    step = f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs:.2f}", f"{slow:.0f}"
    return [_ROBOTS[name], *step, f"{update:.0f}", f"{update / ours:.2f}"]


def _in_loop(kind: type[Vehicle]) -> Vector:
    """The CPU seconds of a step with its messages, and of an update, in a team of six."""
    seconds: dict[str, list[float]] = {"step": [], "receive": [], "revise": []}

    def timed(name: str) -> Callable[..., object]:
        method = getattr(AdmmAgent, name)

        def call(*arguments: object) -> object:
            start, result = time.process_time(), method(*arguments)
            if seconds["revise"] or name == "revise":  # the robots have set out
                seconds[name].append(time.process_time() - start)
            return result

        return call

    with mock.patch.multiple(
        AdmmAgent, step=timed("step"), receive=timed("receive"), revise=timed("revise")
    ):
        run_aligned(kind.team(6, seed=0), loss=0.3, seed=0)
    steps, updates = seconds["step"], seconds["revise"]
    return np.array([sum(steps + seconds["receive"]) / len(steps), np.mean(updates)])


def _loop_row(kind: type[Vehicle]) -> list[object]:
    step, update = np.min([_in_loop(kind) for _ in range(_REPEATS)], axis=0) * 1e6
    return [kind.__name__.lower(), f"{step:.0f}", f"{update:.0f}", f"{update / step:.2f}"]


def main() -> None:
    """Print the tables."""
    heading = ["robot", "step, µs", "OSQP's solve, µs", "ratio", "step without DAQP, µs"]
    print_table([*heading, "update, µs", "over a step"], map(_row, _ROBOTS))
    heading = ["in closed loop", "step, µs", "update, µs", "over a step"]
    print_table(heading, [_loop_row(Drone), _loop_row(Unicycle)])
