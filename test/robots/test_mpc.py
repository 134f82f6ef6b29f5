"""Robots that negotiate their plans."""

import numpy as np
import pytest
from scenarios import least_gap, make_scenario, shipped
from scipy.optimize import minimize

from blockqp_ros.robots.planning.mpc.planner import MpcPlanner
from blockqp_ros.simulation.drive import drive
from blockqp_ros.simulation.drive_simulator import DriveSimulator

HORIZON = {"waypoints": 8, "step": 0.4}
ENDS = np.array([[1.5, 0], [-1.5, 0]])


def head_on(kind="holonomic", shift=0.0, **keys):
    starts = [[shift - 1.5, 0, 0], [shift + 1.5, 0, np.pi]]
    return make_scenario(
        robots={"drive": kind, "starts": starts},
        formation={"offsets": ENDS},
        arena={"x": [shift - 3, shift + 3], "y": [-2, 2]},
        **{"trajectory": HORIZON, "duration": 10, "rate": 10, **keys},
    )


def test_the_shipped_swap_ends_certified_well_before_the_papers_update_would():
    scenario, team = shipped("drive_swap", rate=10)
    done = drive(scenario, team)
    assert (done.result.status, done.result.proof) == ("converged", "kkt")
    assert done.frames[-1].poses[:, :2] == pytest.approx(scenario.offsets, abs=0.02)
    assert done.makespan < 16
    assert min(least_gap(poses) for poses in done.tracks.positions) > 0


@pytest.mark.parametrize("kind", ["holonomic", "differential"])
def test_plans_keep_to_the_speed_limit_and_apart_long_before_the_robots_meet(kind):
    simulator, nearest = DriveSimulator(*head_on(kind)), []
    while simulator.now < 2:
        simulator.round()
        plans = simulator.frame().plans
        assert np.linalg.norm(np.diff(plans, axis=1), axis=2).max() <= 0.5 * 0.4 + 1e-6
        nearest.append(np.linalg.norm(plans[0] - plans[1], axis=1).min())
    assert min(nearest[-5:]) > 0.3
    assert plans[0, -1, 0] > 0 > plans[1, -1, 0]  # they plan to be past each other
    assert plans[0, -1, 1] < 0 < plans[1, -1, 1]  # each keeps right


def test_the_agents_settle_on_the_plans_that_a_central_solver_finds(monkeypatch):
    simulator = DriveSimulator(*head_on())
    while not simulator.pilots[0].agent.coupling_multipliers.get("apart_0_1", np.zeros(1)).any():
        simulator.round()
    monkeypatch.setattr(MpcPlanner, "update", lambda *_: None)
    for _ in range(300):
        simulator.round()
    parts = [pilot.agent.part for pilot in simulator.pilots]

    def cost(x):
        blocks, sides = list(zip(parts, x.reshape(2, -1), strict=True)), [p.coupled for p in parts]
        spare = sum(part.coupled.rows.A @ own + part.coupled.offset for part, own in blocks)
        overlap = sides[0].rows.weight @ np.minimum(spare, 0) ** 2
        return (overlap + sum(own @ (part.Q @ own + 2 * part.r) for part, own in blocks)) / 2

    def room(x):
        pairs = zip((part.constraints for part in parts), x.reshape(2, -1), strict=True)
        return np.concatenate([[c.upper - c.A @ v, c.A @ v - c.lower] for c, v in pairs]).ravel()

    limits, precise = {"type": "ineq", "fun": room}, {"ftol": 1e-12, "maxiter": 300}
    best = minimize(cost, np.zeros(32), method="SLSQP", constraints=limits, options=precise)
    assert simulator.frame().plans.ravel() == pytest.approx(best.x, abs=1e-3)


def test_every_waypoint_keeps_off_an_obstacle():
    pillar = {"circle": {"center": [0, 0.42], "radius": 0.4}}
    done = drive(*head_on("differential", obstacles=[pillar], duration=13))
    assert done.result.status == "converged"
    waypoints = np.concatenate([frame.plans.reshape(-1, 2) for frame in done.frames])
    assert np.hypot(*(waypoints - [0, 0.42]).T).min() > 0.4 + 0.12


def test_a_team_far_from_the_origin_drives_as_one_at_it():
    near, far = (drive(*head_on(shift=shift)) for shift in (0.0, 5e5))
    assert far.result.status == "converged"
    assert far.makespan == pytest.approx(near.makespan, abs=0.2)


def test_robots_that_negotiate_survive_a_clock_that_jumps_back():
    simulator = DriveSimulator(*head_on())
    while not simulator.pilots[0].agent.linked:
        simulator.round()
    for pilot in simulator.pilots:
        pilot.on_rewind(1.0, simulator.now)
    while simulator.now < 10:
        simulator.round()
    assert simulator.frame().poses[:, :2] == pytest.approx(ENDS, abs=0.02)


def test_a_leader_that_mpc_has_no_use_for_gets_a_notice(caplog):
    make_scenario(formation={"shape": "line", "leader": "robot_0"}, trajectory={})
    assert "formation.leader has no effect" in caplog.text


def test_the_others_plan_round_a_dead_robot():
    keys = {"trajectory": HORIZON, "events": [{"at": 0.5, "stop": "robot_1"}], "rate": 10}
    robots = {"starts": [[-2, 0, 0], [0, 0, 0], [-2, 1, 0]], "forget_after": 1}
    places = np.array([[2, 0], [0, 0], [2, 1]])
    done = drive(*make_scenario(robots=robots, formation={"offsets": places}, duration=14, **keys))
    assert done.frames[-1].poses[:, :2] == pytest.approx(places, abs=0.02)
    assert done.min_clearance > 0.2


@pytest.mark.parametrize(
    ("keys", "update", "waypoints"),
    [
        ({}, "gradient", 1),
        ({"update": "admm"}, "admm", 8),
        ({"trajectory": {"waypoints": 3}}, "admm", 3),
        ({"trajectory": {}, "update": "auto"}, "admm", 8),
        ({"trajectory": {}, "update": "gradient"}, "gradient", 8),
        ({"trajectory": {}, "regularization": {"alpha": 0.01}}, "exact", 8),
        ({"trajectory": {}, "agents": {"robot_0": {"update": "exact"}}}, "exact", 8),
    ],
)
def test_the_file_decides_between_mpc_and_the_papers_updates(keys, update, waypoints):
    done = drive(*make_scenario(robots=2, duration=0.2, **keys))
    assert done.result.agents["robot_1"].update == update
    assert done.frames[-1].plans.shape == (2, waypoints, 2)
