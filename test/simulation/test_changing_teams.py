"""Robots with their own parts that join, leave and change, against answers worked out by hand."""

import logging

import numpy as np
import pytest

from blockqp_ros import InputError, Simulation, check, load_part, load_team, make_part, simulate

WISHES = {"ant": 6.0, "bee": 5.0, "cat": 4.0, "dog": 7.0}


def charging(name, limit=9, **settings):
    """It wants its wish, and all robots together may have the limit."""
    budget = {"budget": {"A": [[1]], "upper": limit}}
    return make_part(name, [[1]], [-WISHES[name]], couplings=budget, **settings)


def fair(names, limit=9):
    """Each gives up the same amount, which is the multiplier."""
    cut = max(0, sum(WISHES[name] for name in names) - limit) / len(names)
    return {name: WISHES[name] - cut for name in names}, cut


def assert_fair(result, names, limit=9):
    shares, cut = fair(names, limit)
    assert (result.status, list(result.robots)) == ("converged", names), result.verdict
    assert {name: x[0] for name, x in result.blocks.items()} == pytest.approx(shares, abs=1e-4)
    assert result.multipliers["budget"] == pytest.approx([cut], abs=1e-4)


def trio(**settings):
    return Simulation(map(charging, ["ant", "bee", "cat"]), link={"loss": 0.3}, **settings)


def test_a_robot_that_starts_is_in_and_one_that_leaves_is_out():
    team = trio()
    assert_fair(team.solve(), ["ant", "bee", "cat"])
    team.join(charging("dog"))
    assert_fair(team.solve(), ["ant", "bee", "cat", "dog"])
    team.leave("ant")
    assert_fair(team.solve(), ["bee", "cat", "dog"])


@pytest.mark.parametrize("victim", ["ant", "cat"], ids=["host", "guest"])
def test_a_killed_robot_is_forgotten_in_time_and_taken_back(victim):
    team, rest = trio(forget_after=2), sorted({"ant", "bee", "cat"} - {victim})
    team.solve()
    killed_at = team.time
    team.kill(victim)
    assert_fair(team.solve(), rest)
    assert team.time - killed_at > 1.5
    team.join(charging(victim))
    assert_fair(team.solve(), [*rest, victim])


def test_by_default_a_silent_robot_keeps_its_share_and_there_is_no_verdict():
    team = trio()
    before = team.solve().blocks
    team.advance(5)
    team.kill("cat")
    team.advance(20)
    result = team.solve(max_rounds=1000)
    assert result.status == "timeout"
    assert "cat stopped, but the others heard no farewell and keep its share" in result.reason
    assert result.x == pytest.approx([*before["ant"], *before["bee"]], abs=1e-3)


def test_each_half_of_a_partition_takes_the_whole_limit_until_it_heals():
    cut = [{"agents": ["ant", "bee"], "start": 0, "duration": 20}]
    team = Simulation(map(charging, WISHES), forget_after=1, partitions=cut)
    team.advance(15)
    apart = team.solve(max_rounds=1)
    assert apart.status == "timeout"
    halves = fair(["ant", "bee"])[0] | fair(["cat", "dog"])[0]
    assert apart.x == pytest.approx(list(halves.values()), abs=1e-4)
    assert_fair(team.solve(), list(WISHES))


def test_a_change_goes_on_warm():
    team = trio()
    cold = team.solve().rounds
    team.update("ant", r=[-6.001])
    assert team.solve().rounds < cold
    team.update("ant", r=[-6], upper=1)
    assert team.solve().x == pytest.approx([1, 4.5, 3.5], abs=1e-4)
    team.update("ant", couplings={"budget": None})
    assert team.solve().x == pytest.approx([1, 5, 4], abs=1e-4)


def test_a_part_may_change_its_size():
    team = trio()
    team.solve()
    wider = {"budget": {"A": [[1, 1]], "upper": 9}}
    team.update("ant", Q=np.identity(2), r=[-6, -7], couplings=wider)
    assert team.solve().x == pytest.approx(np.array([6, 7, 5, 4]) - 13 / 4, abs=1e-4)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"Q": [[-1]]}, "indefinite"),
        ({"r": [np.nan]}, "part.r"),
        ({"lower": 2, "upper": 1}, "part.lower|part.upper"),
        ({"upper": 1, "constraints": {"A": [[1]], "lower": 2}}, "infeasible"),
        ({"Q": np.identity(2), "r": [0, 0]}, "Change them together"),
        ({"couplings": {"budget": {"A": [[1]], "uper": 3}}}, "Did you mean 'upper'"),
        ({"couplings": {"budget": {"A": [[1]], "upper": 3, "weight": 0}}}, "not positive"),
    ],
)
def test_a_bad_change_raises_and_leaves_the_old_part(change, cause):
    team = trio()
    with pytest.raises(InputError, match=cause):
        team.update("ant", **change)
    assert_fair(team.solve(), ["ant", "bee", "cat"])


def test_a_team_that_was_infeasible_recovers_when_the_cause_leaves():
    team = trio()
    team.update("ant", lower=6)
    team.update("bee", lower=5)
    team.update("cat", lower=0)
    result = team.solve()
    assert (result.status, list(result.conflict)) == ("infeasible", [0])
    assert "budget cannot hold" in result.reason
    team.advance(30)
    team.leave("bee")
    assert team.solve(max_rounds=1500).x == pytest.approx([6, 3], abs=1e-4)


def test_a_soft_coupling_with_an_offset_is_a_term_of_the_cost():
    def side(sign, offset):
        return {"gap": {"A": [[sign]], "offset": offset, "lower": 2, "upper": 2, "weight": 3}}

    front = make_part("front", [[1]], [-1], couplings=side(1, 0.5))
    result = simulate([front, make_part("rear", [[1]], [0], couplings=side(-1, 0))])
    x = np.linalg.solve([[4, -3], [-3, 4]], [1 + 4.5, -4.5])
    assert result.x == pytest.approx(x, abs=1e-5)
    assert result.objective == pytest.approx(x @ x / 2 - x[0] + 1.5 * (x[0] - x[1] - 1.5) ** 2)


def test_a_coupling_is_in_force_only_with_the_robots_that_it_needs():
    gap = {"A": [[-1]], "lower": 2, "needs": ["front"]}
    team = Simulation([make_part("rear", [[1]], [-1], couplings={"gap": gap})])
    assert team.solve().x == pytest.approx([1], abs=1e-5)
    team.join(make_part("front", [[1]], [-1], couplings={"gap": {"A": [[1]], "lower": 2}}))
    assert team.solve().x == pytest.approx([0, 2], abs=1e-5)


def test_parties_that_disagree_are_named():
    with pytest.raises(InputError, match="ant and bee disagree on the bounds of budget"):
        check([charging("ant"), charging("bee", limit=8)])


def test_a_coupling_that_one_robot_declares_gets_a_notice(caplog):
    with caplog.at_level(logging.WARNING, "blockqp_ros"):
        check([charging("ant"), make_part("bee", r=[1], lower=0)])
    assert "only ant declares the coupling budget" in caplog.text


def test_it_converges_at_heavy_loss_with_delays_that_have_no_bound():
    link = {"loss": 0.9, "delay": 0.3, "jitter": 0.3, "tail": 0.1, "duplicate": 0.1}
    team = Simulation(map(charging, WISHES), link=link, stale_after=60)
    assert_fair(team.solve(max_rounds=50_000), list(WISHES))


def test_a_side_that_was_open_stays_open_when_a_part_grows():
    team = Simulation([make_part("ant", np.identity(2), lower=0)])
    team.update("ant", Q=np.identity(3), r=[1, -2, -3], lower=0)
    assert team.solve().x == pytest.approx([0, 2, 3], abs=1e-5)


def test_a_part_with_a_ball_cannot_change_its_size(tmp_path):
    (path := tmp_path / "ant.yaml").write_text(
        "{version: 1, part: {name: ant, r: [3, 4], ball: {radius: 1}}}"
    )
    team = Simulation([load_part(path)])
    with pytest.raises(InputError, match="ball: it is for 2 variables"):
        team.update("ant", Q=np.identity(3), r=0)
    assert team.solve().x == pytest.approx([-0.6, -0.8], abs=1e-4)


@pytest.mark.parametrize(
    "fault",
    [
        {"link_from": {"swiper": "wifi"}},
        {"partitions": [{"agents": ["swiper"], "start": 0, "duration": 1}]},
    ],
)
def test_a_fault_for_a_robot_that_is_in_no_part_is_refused(fault):
    with pytest.raises(InputError, match="Did you mean 'sweeper'"):
        load_team("charging", **fault)


def test_a_simulation_asks_for_parts_in_place_of_a_team():
    with pytest.raises(InputError, match="only parts will do"):
        Simulation(load_team("charging"))


def test_the_residual_says_when_a_peer_has_not_answered_a_change_or_is_silent():
    team = Simulation(map(charging, ["ant", "bee"]))
    team.advance(10)
    assert (team.block("bee"), team.residual("bee")) == (
        pytest.approx([4]),
        pytest.approx(0, abs=1e-6),
    )
    team.update("bee", r=[-7])
    assert team.residual("bee") == np.inf
    team.advance(10)
    assert team.residual("bee") < 1e-6
    team.kill("ant")
    team.update("bee", r=[-5])
    team.advance(1)
    assert team.residual("bee") == np.inf

    resting = Simulation(map(charging, ["ant", "bee"]))
    resting.advance(10)
    resting.kill("ant")
    resting.advance(6)
    assert resting.residual("bee") == np.inf


def test_make_part_takes_a_ball_and_names_its_own_arguments():
    part = make_part("ant", r=[-3, -4], ball={"radius": 1})
    assert simulate([part]).x == pytest.approx([0.6, 0.8], abs=1e-4)
    with pytest.raises(InputError, match=r"P: unknown argument.* Q, r, lower"):
        make_part("ant", P=[[1]])
