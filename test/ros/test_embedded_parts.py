"""Parts inside the user's own nodes, which change as they run."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="needs ROS 2")

import rclpy
from rclpy.executors import MultiThreadedExecutor

from blockqp_ros import EmbeddedAgent, InputError, make_part
from blockqp_ros.ros.nodes import agent_links
from testbed.cases.central import minimise, solve_parts
from testbed.cases.ring import ring
from testbed.dds.coupled_rigs import NEAR
from testbed.dds.waiting import wait_for

BUDGET = {"A": [[1, 0]], "upper": 3}
FAST = {"rate": 50}


def robot(name, wish, **keys):
    return {
        "name": name,
        "Q": [[1, 0], [0, 1]],
        "r": [-wish, -1],
        "couplings": {"budget": BUDGET},
        **keys,
    }


def solved(agents, parts):
    central = solve_parts(parts)
    return all(
        agent.block == pytest.approx(block, abs=NEAR) and agent.residual <= 1e-6
        for agent, block in zip(agents, central.values(), strict=True)
    )


def entities(node):
    kinds = node.publishers, node.subscriptions, node.timers, node.waitables
    return [len(list(kind)) for kind in kinds]


def test_every_change_is_followed_and_a_bad_one_changes_nothing(make_part_rig):
    rig = make_part_rig()
    node, before = rig.probe.node, entities(rig.probe.node)
    parts = own, other = robot("ant", 5), robot("bee", 2)
    agents = ant, bee = (
        EmbeddedAgent(node, make_part(**own), **FAST),
        EmbeddedAgent(node, rig.write(other), **FAST),
    )

    def follow():
        rig.wait("the central answer", lambda: solved(agents, parts))

    follow()
    assert (ant.peers, bee.peers, ant.error_bound) == (["bee"], ["ant"], np.inf)
    assert ant.multipliers == {"budget": pytest.approx([2], abs=NEAR)}  # (5 + 2 − 3) / 2
    rig.wait("a peer's block", lambda: ant.peer_blocks)
    assert ant.peer_blocks == {"bee": pytest.approx([0, 1], abs=NEAR)}

    for change in [
        {"Q": [[3, 1], [1, 2]], "r": [-9, 1]},
        {"lower": -1, "upper": [2, 4]},
        {"constraints": {"A": [[1, 1]], "lower": 2.5}},
        {"couplings": {"budget": {**BUDGET, "A": [[2, 1]], "offset": -1}}},
    ]:
        ant.update(**change)
        own.update(change)
        follow()
    gradient = np.array(own["Q"]) @ ant.block + own["r"] + ant.multipliers["budget"] * [2, 1]
    assert ant.constraint_multipliers == pytest.approx([-gradient[1]], abs=NEAR)

    for bad in [
        {"Q": [[1, 2], [2, 1]]},
        {"r": [1, 2, 3]},
        {"r": [np.nan, 0]},
        {"r": [0, 0], "upper": 1},
        {"couplings": {"budget": None, "new": {"A": [[1, 2, 3]], "upper": 1}}},
        {"couplings": {"no name": BUDGET}},
    ]:
        with pytest.raises(InputError):
            ant.update(**bad)
    with pytest.raises(InputError, match="Use update"):
        ant.change_set(box={"upper": 1})
    other["r"] = [-4, 0]
    bee.set_linear_term(other["r"])
    follow()

    for agent, part, sign in (ant, own, 1), (bee, other, -1):
        part["couplings"] = {"gap": {"A": [[0, sign]], "lower": 3, "weight": 2}}
        agent.update(couplings={**part["couplings"], "budget": None})
    follow()
    assert list(ant.multipliers) == ["gap"]

    collected = list(node.waitables)  # as by an executor in another thread
    bee.close()
    for event in collected:
        with event:  # raises if it has been destroyed
            pass
    del collected, event
    rig.wait("the farewell", lambda: not ant.peers and solved([ant], [own]))
    assert ant.peer_blocks == {}
    ant.close()
    ant.close()
    assert entities(node) == before
    shares = f"{rig.namespace}/bee/blockqp/shares"
    ends = node.count_publishers, node.count_subscribers
    rig.wait("DDS to drop the topic", lambda: not any(count(shares) for count in ends))


@pytest.mark.parametrize("update", ["gradient", "admm"])
def test_an_agent_of_a_team_file_changes_its_set_and_reads_its_peers(make_rig, update):
    rig = make_rig(ring(3, coupling=0.2), update=update, **FAST)
    rig.start_monitor()
    agents = [EmbeddedAgent(rig.probe.node, rig.team_file, name) for name in rig.names]
    first, Q = agents[0], rig.problem.Q.toarray()

    def follow(rows, limits):
        """The first agent's set is these rows, and the others keep their boxes."""
        A = np.vstack([np.identity(6)[2:], -np.identity(6)[2:], np.pad(rows, [(0, 0), (0, 4)])])
        upper = np.append([1.5] * 8, limits)
        x = pytest.approx(minimise(Q, rig.problem.r, A, upper - np.inf, upper), abs=NEAR)
        rig.wait("the peers' blocks", lambda: len(first.peer_blocks) == 2)
        rig.wait("x", lambda: np.concatenate([first.block, *first.peer_blocks.values()]) == x)
        rig.wait("a verdict", lambda: (r := rig.result()).status == "converged" and r.x == x)
        assert first.residual < 1e-4

    first.change_set(box={"upper": 0.25})
    follow(np.identity(2), [0.25, 0.25])
    first.change_set(polytope={"A": [[1, 1]], "b": [-1]})
    for bad in {"box": {"lower": 1, "upper": 0}}, {"cube": {}}, {"box": {"upper": [1, 2, 3]}}:
        with pytest.raises(InputError):
            first.change_set(**bad)
    with pytest.raises(InputError, match="set_linear_term or change_set"):
        first.update(r=[0, 0])
    follow([[1, 1]], [-1])
    assert first.peers == ["robot_1", "robot_2"]
    for agent in agents:
        agent.close()


def test_any_thread_may_change_and_read_it_under_a_multi_threaded_executor(
    make_part_rig, monkeypatch
):
    monkeypatch.setattr(agent_links, "_LINGER", 0.0)  # so that topics come and go all the time
    rig = make_part_rig()
    context, parts = rig.probe.node.context, [robot("ant", 5), robot("bee", 2), robot("cat", 4)]
    executor = MultiThreadedExecutor(4, context=context)
    nodes = [rclpy.create_node(p["name"], namespace=rig.namespace, context=context) for p in parts]
    agents = [EmbeddedAgent(n, make_part(**p), **FAST) for n, p in zip(nodes, parts, strict=True)]
    for node in nodes:
        executor.add_node(node)

    def meddle(agent, part, seed):
        for wish in np.random.default_rng(seed).uniform(0, 9, 60):
            extra = {"A": [[0, 1]], "upper": 1} if wish < 4 else None
            agent.update(r=[-wish, -1], couplings={"extra": extra})
            assert agent.block.shape == (2,)
            assert {*agent.peers, *agent.peer_blocks} <= {"ant", "bee", "cat"}
            assert agent.multipliers["budget"].shape == (1,)
            threading.Event().wait(0.01)  # leaves the executor its turn; nothing rests on it
        agent.update(r=part["r"], couplings={"extra": None})

    def wait_in_a_callback():
        timer.cancel()
        agents[0].update(r=[-6, -1])
        parts[0]["r"] = [-6, -1]
        wait_for("an answer within the user's callback", lambda: solved(agents, parts))
        answered.set()

    answered, timer = threading.Event(), nodes[0].create_timer(0.01, wait_in_a_callback)
    with ThreadPoolExecutor(7) as threads:
        spinning = threads.submit(executor.spin)
        try:
            wait_for("the start", lambda: spinning.done() or answered.is_set())
            list(threads.map(meddle, 2 * agents, 2 * parts, range(6)))
            wait_for("the central answer", lambda: spinning.done() or solved(agents, parts))
            agents[0].close()
            wait_for("the rest", lambda: spinning.done() or solved(agents[1:], parts[1:]))
            assert not spinning.done(), spinning.result()
        finally:
            for agent in agents:
                agent.close()
            executor.shutdown()
    for node in nodes:
        node.destroy_node()
