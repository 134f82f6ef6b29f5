"""``auto`` is not much slower than the best update, and robots that start alone still agree."""

import numpy as np
import pytest
from commands import blockqp

from blockqp_ros import check, make_team, save_team, simulate, sweep
from blockqp_ros.core.agent.agent import wire_size
from blockqp_ros.core.block.agent import BlockSpec
from blockqp_ros.files.reading.document import Document
from blockqp_ros.files.robot_file import read_agent
from blockqp_ros.simulation import trial
from blockqp_ros.simulation.limits import RunLimits
from blockqp_ros.simulation.network import Network


def network(size, edges, anchor=0.0):
    """Q and r of positions from their differences. The first is known, and all are anchored."""
    generator, units = np.random.default_rng(0), np.identity(size)
    B = np.array([units[j] - units[i] for i, j in edges])
    Q = B.T @ (10 ** generator.uniform(0, 1, (len(B), 1)) * B) + np.diag(units[0] + anchor)
    return Q, generator.normal(size=size)


def chain(size):
    return [(k, k + 1) for k in range(size - 1)]


CLOSURES = np.random.default_rng(1).permutation(150)[:120].reshape(-1, 2).tolist()
LOOPS = network(150, chain(150) + CLOSURES)
CASES = {
    "pose graph": (LOOPS, {"agents": 5, "tolerance": 1e-3}, "admm"),
    "chain with bounds": (network(12, chain(12)), {"agents": 3, "lower": -50}, "admm"),
    "barely dominant chain": (network(4, chain(4), 0.05), {"agents": 4}, "min-sum"),
}


def team_of(case, **settings):
    problem, keys, _ = CASES[case]
    return make_team(*problem, link={"loss": 0.3}, **keys, **settings)


def updates(result):
    return {tuning.update for tuning in result.agents.values()}


@pytest.mark.parametrize("case", CASES)
def test_auto_is_within_twice_the_best_update_and_says_what_it_gave_up(case, caplog):
    result = simulate(team_of(case))
    assert (result.status, updates(result)) == ("converged", {CASES[case][2]})
    assert result.x == pytest.approx(
        np.linalg.solve(CASES[case][0][0], -CASES[case][0][1]), abs=result.error_bound
    )
    assert "gives up the proof of convergence under any loss and delay" in caplog.text
    for update in ["gradient", "exact", "admm"] + ["min-sum"] * ("bounds" not in case):
        other = simulate(team_of(case, update=update), max_rounds=result.rounds // 2)
        assert other.status == "timeout"


def test_the_papers_update_stays_where_it_is_quick(caplog):
    result = simulate(make_team(*network(4, chain(4), 5), agents=4))
    assert (updates(result), caplog.text) == ({"gradient"}, "")


@pytest.mark.parametrize(
    "choice",
    [{"update": "gradient"}, {"stepsize": "safe"}, {"per_agent": {"robot_1": {"update": "exact"}}}],
)
def test_what_the_user_chose_is_not_raced(choice):
    assert trial.trial(team_of("barely dominant chain", **choice), RunLimits()) is None


def test_a_race_that_is_cut_short_goes_by_the_pace():
    found = trial.trial(team_of("chain with bounds"), RunLimits(rounds=40))
    assert (found.update, "took" in found.evidence) == ("admm", False)


def test_robots_that_start_alone_keep_to_one_choice_and_split_gives_advice(tmp_path):
    save_team(team_of("chain with bounds"), path := tmp_path / "team.yaml")
    assert "put `update: admm` in" in blockqp("split", path, "--out", tmp_path / "robots").err
    for file in path, tmp_path / "robots" / "robot_0.yaml":
        spec = read_agent(Document.read(file), "robot_0")
        assert (type(spec), spec.settings.update) == (BlockSpec, "exact")
    assert "try it against admm" in blockqp("check", path).out
    assert "auto takes admm" in blockqp("simulate", path).err


def ladder(**settings):
    """Two robots with a rail of 60 positions each, and a rung between every pair."""
    rails = chain(60) + [(60 + i, 60 + j) for i, j in chain(60)]
    Q, r = network(120, rails + [(k, 60 + k) for k in range(60)], 0.1)
    return make_team(Q, r, agents=2, **settings)


def test_min_sum_is_left_where_the_link_would_lose_its_matrices(caplog):
    assert updates(simulate(ladder())) == {"min-sum"}
    result = simulate(ladder(link={"loss": 0.5}))
    assert result.status == "converged"
    assert "min-sum" not in updates(result)
    largest = max(wire_size(agent.step(0)) for agent in Network.of(ladder()).agents.values())
    assert f"matrices take {largest / 1000:.1f} kB" in caplog.text
    kept = simulate(ladder(link={"loss": 0.5}, update="min-sum"), max_rounds=result.rounds)
    assert kept.status == "timeout"


def test_it_is_left_without_a_race_too():
    assert trial.trial(ladder(link={"loss": 0.5}), RunLimits(rounds=10)).update == "exact"


def test_a_sweep_chooses_for_each_link():
    clear, lossy = sweep(ladder(), {"link.loss": [0, 0.5]}, workers=1).rows
    assert clear["rounds"] == simulate(ladder()).rounds
    assert lossy["rounds"] == simulate(ladder(link={"loss": 0.5})).rounds


def test_a_robot_that_reads_the_team_file_keeps_min_sum_and_says_what_to_write(tmp_path, caplog):
    team = ladder(per_agent={"robot_1": {"link_from": {"robot_0": {"loss": 0.5}}}})
    save_team(team, path := tmp_path / "team.yaml")
    assert read_agent(Document.read(path), "robot_0").settings.update == "min-sum"
    for said in caplog.text, " ".join(check(team).advice):
        assert "robot_0 → robot_1" in said
        assert "put `update: exact`" in said
    assert "simulate and run take exact" in check(team).choice
    assert not any("min-sum" in advice for advice in check(ladder(link="wifi")).advice)
