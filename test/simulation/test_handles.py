"""What a controller has around the solve, in virtual time: broadcasts, links and handles."""

import numpy as np
import pytest

import blockqp_ros as bq
from blockqp_ros.control.handle import AgentHandle


def loner(name):
    return bq.make_part(name, Q=[[1]], r=[-1])


def sharer(name, wish):
    return bq.make_part(name, Q=[[1]], r=[-wish], couplings={"budget": {"A": [[1]], "upper": 9}})


def loners(**settings):
    return bq.Simulation(map(loner, ["ant", "bee", "cat"]), **settings)


def test_robots_without_a_coupling_hear_each_other_and_solve():
    team, pose = loners(), np.array([1.0, 2.0])
    team.broadcast("ant", pose)
    pose[0] = 7
    team.advance(8)
    team.broadcasts("bee")["ant"].values[1] = 7
    for reader in "bee", "cat":
        ((name, heard),) = team.broadcasts(reader).items()
        assert (name, heard.values.tolist(), heard.age) == ("ant", [1, 2], pytest.approx(8))
    assert team.broadcasts("ant") == {}
    assert team.solve().x == pytest.approx([1, 1, 1])


def test_one_broadcast_gets_past_loss_and_to_a_latecomer():
    team = loners(link={"loss": 0.8})
    team.broadcast("ant", 3)
    team.advance(5)
    team.join(loner("dog"))
    team.advance(30)
    assert [team.broadcasts(name)["ant"].values[0] for name in ("bee", "cat", "dog")] == [3] * 3


def test_the_newest_wins_across_reordering_and_a_restart():
    team, seen = loners(link={"delay": 0.3, "jitter": 0.3, "duplicate": 0.3}), []
    for tick in range(100):
        if tick == 50:
            team.kill("ant")
            team.join(loner("ant"))
        team.broadcast("ant", [tick])
        team.advance(0.05)
        for heard in team.broadcasts("bee").values():
            seen.append(heard.values[0])
            assert heard.age <= team.time - 0.05 * heard.values[0] + 1e-9
    assert seen == sorted(seen)
    assert seen[-1] > 85


def test_a_robot_that_leaves_is_dropped_and_a_dead_one_ages_until_it_is_forgotten():
    team = loners(forget_after=3, link={"loss": 0.3, "jitter": 0.1})
    for name in "ant", "bee":
        team.broadcast(name, [1])
    team.advance(10)
    team.leave("ant")
    team.kill("bee")
    team.advance(1)
    assert {name: round(b.age) for name, b in team.broadcasts("cat").items()} == {"bee": 11}
    team.advance(3)
    assert team.broadcasts("cat") == {}


def test_set_link_is_for_what_one_robot_receives():
    team, arrived = loners(), {"bee": 0, "cat": 0}
    team.set_link("bee", loss=0.3)
    for tick in range(400):
        team.broadcast("ant", [tick])
        team.advance(0.05)
        for name in arrived:
            arrived[name] += [tick] in [b.values.tolist() for b in team.broadcasts(name).values()]
    assert arrived == {"bee": pytest.approx(280, abs=30), "cat": 400}


def test_set_link_cuts_and_mends_the_solve():
    team = bq.Simulation([sharer("ant", 6), sharer("bee", 5)])
    team.set_link("ant", loss=1)
    assert team.solve(max_rounds=100).status == "timeout"
    team.set_link("ant", "wifi")
    assert team.solve().x == pytest.approx([5, 4], abs=1e-4)


def test_broadcasts_leave_a_seeded_solve_as_it_was():
    teams = [bq.Simulation([sharer("ant", 6), sharer("bee", 5)], link="wifi") for _ in range(2)]
    teams[0].broadcast("ant", [1])
    first, second = (team.solve() for team in teams)
    assert (first.rounds, first.x.tolist()) == (second.rounds, second.x.tolist())


@pytest.mark.parametrize(
    "values", [[], [np.nan], [np.inf], "12", None, [[1, 2]], [1, [2]], [1j], np.zeros(1001)]
)
def test_bad_values_are_refused_and_the_last_ones_stand(values):
    team = loners()
    team.broadcast("ant", [1])
    with pytest.raises(bq.InputError, match="values"):
        team.broadcast("ant", values)
    team.advance(1)
    assert team.broadcasts("bee")["ant"].values.tolist() == [1]


@pytest.mark.parametrize("keys", [{"loss": 2}, {"los": 0.1}, {"preset": "wify"}, {"delay": -1}])
def test_a_bad_link_is_refused(keys):
    with pytest.raises(bq.InputError, match=next(iter(keys))):
        loners().set_link("ant", **keys)


def test_a_simulation_offers_all_that_a_handle_does():
    offered = {name for name in dir(AgentHandle) if not name.startswith("_")}
    assert offered - set(vars(bq.Simulation)) == {"name", "close"}

    team = bq.Simulation([sharer("ant", 6), sharer("bee", 0)])
    ant, bee = team.robot("ant"), team.robot("bee")
    bee.set_linear_term([-5])
    team.solve()
    assert ant.peers == team.peers("ant") == ["bee"]
    assert team.multipliers(name="ant")["budget"] == pytest.approx([1], abs=1e-4)
    team.kill("bee")
    assert ant.peer_blocks["bee"] == pytest.approx([4], abs=1e-4)
    with pytest.raises(bq.InputError, match="bee is not in the team"):
        bee.broadcast([1])
    team.join(sharer("bee", 5))
    ant.close()
    team.solve()
    assert bee.block == pytest.approx([5], abs=1e-4)


@pytest.mark.parametrize("old", ["ant", "bee"])
def test_a_robot_solves_with_one_that_it_needs_and_that_never_announces_itself(old):
    """An MPC robot of version 0.2 names both parties, and as a host it lists no guests."""

    def robot(name, other, wish):
        budget = {"A": [[1]], "upper": 9, "needs": [other]}
        budget |= {"parties": [name, other]} if name == old else {}
        return bq.make_part(name, Q=[[1]], r=[-wish], couplings={"budget": budget})

    team = bq.Simulation([robot("ant", "bee", 6), robot("bee", "ant", 5)], link={"loss": 0.3})
    assert team.solve(max_rounds=300).x == pytest.approx([5, 4], abs=1e-4)
