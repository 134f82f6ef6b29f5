"""When a monitor that knows nothing beforehand gives its verdict, and when it takes it back."""

import pytest

from blockqp_ros import make_part
from blockqp_ros.core.admm.monitor import AdmmMonitor
from blockqp_ros.core.errors import MessageError
from blockqp_ros.simulation.network import Network


def part(name, wish=5, limit=6, **keys):
    budget = {"budget": {"A": [[1]], "upper": limit}}
    return make_part(name, [[1]], [-wish], couplings=budget, forget_after=2, **keys)


class Watched:
    def __init__(self, *parts):
        self.network, self.monitor = Network(parts), AdmmMonitor(parts[0].team_settings)

    def look(self, rounds=1):
        for _ in range(rounds):
            self.network.round()
        for report in self.network.reports():
            self.monitor.receive(report.encode(), self.network.now)
            self.monitor.learn(self.network.agents[report.name].part, *report.version[1:])
        return self.monitor.assess(self.network.now)

    def verdict(self):
        looks = (self.look(5) for _ in range(200))
        return next(said for said in looks if said.status not in ("waiting", "solving"))


@pytest.fixture
def settled():
    team = Watched(part("ant"), part("bee"), part("cat"))
    said = team.verdict()
    assert (said.status, said.robots) == ("converged", ["ant", "bee", "cat"])
    assert said.x == pytest.approx([2, 2, 2], abs=1e-4)
    return team


def test_a_change_withdraws_the_verdict_even_if_the_answer_stays(settled):
    settled.network.agents["ant"].change(part("ant", upper=100).part)
    assert settled.look().status == "solving"
    assert settled.verdict().x == pytest.approx([2, 2, 2], abs=1e-4)


def test_a_join_withdraws_the_verdict(settled):
    settled.network.start(part("dog"))
    assert settled.look().status != "converged"
    assert settled.verdict().x == pytest.approx([1.5] * 4, abs=1e-4)


def test_a_farewell_withdraws_the_verdict_at_once(settled):
    now = settled.network.now
    last = settled.network.stop("ant", farewell=True).report(now)._replace(farewell=True)
    settled.monitor.receive(last.encode(), now)
    assert settled.monitor.assess(now).status == "waiting"
    assert settled.verdict().robots == ["bee", "cat"]


def test_a_silent_robot_drops_out_of_the_verdict(settled):
    settled.network.stop("ant", farewell=False)
    assert settled.look(41).status != "converged"
    said = settled.verdict()
    assert (said.robots, said.x) == (["bee", "cat"], pytest.approx([3, 3], abs=1e-4))


def test_parties_that_disagree_are_named_by_all_and_never_certified():
    team = Watched(part("ant", limit=20), part("bee", limit=30))
    said = team.look(200)
    assert (said.status, said.reason) == ("waiting", "ant and bee disagree on the bounds of budget")
    for agent in team.network.agents.values():
        assert "disagree" in agent.notices()[0]


def test_it_proves_infeasibility_from_the_parts_that_it_asks_for():
    said = Watched(part("ant", lower=4), part("bee", lower=4)).verdict()
    assert said.status == "infeasible"
    assert said.reason == "budget cannot hold within the limits of ant, bee"


def test_robots_that_run_away_together_are_unbounded_though_their_kkt_error_is_small():
    def drifting(name, sign):
        gap = {"A": [[sign]], "lower": 0, "upper": 0, "weight": 1e4}
        return make_part(name, r=[1], couplings={"gap": gap}, tolerance=1e-2)

    assert Watched(drifting("ant", 1), drifting("bee", -1)).verdict().status == "unbounded"


def test_a_damaged_report_is_dropped_and_counted(settled):
    report = settled.network.reports()[0]
    damaged = report._replace(packed_rows=report.packed_rows[1:]), report._replace(local_error=-1.0)
    for text in ["", "[]", report.encode()[:-9], *(each.encode() for each in damaged)]:
        with pytest.raises(MessageError):
            settled.monitor.receive(text, settled.network.now)
    assert settled.monitor.dropped.total() == 5


def test_shares_that_are_cut_short_are_dropped_and_do_no_harm(settled):
    network = settled.network
    ant, bee = network.agents["ant"], network.agents["bee"]
    ant.change(ant.part)
    data, dropped = ant.step(network.now), 0
    for length in range(len(data)):
        try:
            bee.receive("ant", data[:length], network.now)
        except MessageError:
            dropped += 1
    assert dropped > len(data) - 5
    assert settled.verdict().x == pytest.approx([2, 2, 2], abs=1e-4)


def test_a_lone_coupling_gets_a_notice_unless_it_waits_for_a_named_robot():
    row = {"A": [[1]], "upper": 9}
    couplings = {"budgte": row, "apart": {**row, "needs": ["ant", "bee"]}}
    team = Watched(make_part("ant", [[1]], [-5], couplings=couplings), part("bee"), part("cat"))
    team.verdict()
    assert team.monitor.notices() == [
        "only ant declares the coupling budgte, so it binds that robot alone"
    ]
