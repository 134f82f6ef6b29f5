"""The monitor's verdict, on the reports of real agents."""

import math
from dataclasses import replace

import numpy as np
import pytest
from reference import random_case

from blockqp_ros import make_team
from blockqp_ros.core.block.monitor import BlockMonitor
from blockqp_ros.core.errors import MessageError
from blockqp_ros.core.team.best_answer import BestAnswer
from blockqp_ros.simulation.network import Network

CASE = random_case(np.random.default_rng(0), "dominant", "box")
FREE = replace(CASE, sets=[{}] * 4)


class Watched:
    """A simulated team that reports to a monitor after every ten rounds, or half a second."""

    def __init__(self, team, whole):
        self.network = Network.of(team)
        self.monitor = BlockMonitor(team.team_settings, team.problem if whole else None)

    def after(self, seconds, silent=()):
        for _ in range(round(2 * seconds)):
            for _ in range(10):
                self.network.round()
            for report in self.network.reports():
                if report.index_in_team not in silent:
                    self.monitor.receive(report.encode(), self.network.now)
            assessment = self.monitor.assess(self.network.now)
        return assessment


@pytest.fixture(params=[True, False], ids=["whole problem", "reports alone"])
def watch(request):
    return lambda team: Watched(team, request.param)


def test_a_team_is_certified_with_the_true_error_inside_the_bound(watch):
    team = CASE.team(regularization=0.5)
    seen = watch(team).after(6)
    error = CASE.norms(seen.x - CASE.regularized(team.alpha).solution()).max()
    assert seen.status == "converged"
    assert error <= seen.error_bound <= 1e-6
    assert seen.regularization == pytest.approx(team.regularization)


def test_a_late_monitor_needs_two_reports_from_each_agent(watch):
    watched = watch(CASE.team())
    assert watched.after(10, silent=range(4)).status == "waiting"
    assert [watched.after(0.5).status for _ in range(2)] == ["solving", "converged"]


def test_an_agent_that_never_reported_is_named(watch):
    seen = watch(CASE.team()).after(10, silent=[2])
    assert (seen.status, seen.reason) == ("waiting", "no report yet from robot_2")
    assert seen.error_bound == math.inf


def test_last_words_do_not_carry_the_team_over_the_line(watch):
    watched = watch(CASE.team())
    watched.after(10, silent=range(4))
    assert watched.after(0.5).error_bound < 1e-6
    seen = watched.after(2, silent=[1])
    assert seen.status == "solving"
    assert seen.reason.endswith("awaiting a report from robot_1")


def test_the_verdict_is_withdrawn_while_an_agent_is_silent(watch):
    watched = watch(CASE.team())
    assert watched.after(10).status == "converged"
    seen = watched.after(6, silent=[3])
    assert (seen.status, seen.reason) == ("waiting", "no report from robot_3 for 6 s")
    assert watched.after(1).status == "converged"


def test_a_replayed_report_is_no_sign_of_life(watch):
    watched = watch(CASE.team())
    last = watched.after(10).reports[3].encode()
    watched.after(6, silent=[3])
    watched.monitor.receive(last, watched.network.now)
    assert watched.monitor.assess(watched.network.now).status == "waiting"


def test_the_verdict_and_the_best_answer_are_withdrawn_when_r_changes(watch):
    watched, record = watch(FREE.team()), BestAnswer(1e-6)
    assert record.update(watched.after(10), 10).status == "converged"
    watched.network.agents["robot_0"].set_linear_term(np.zeros(FREE.sizes[0]))
    result = record.update(watched.after(0.5), 11)
    assert result.status == "timeout"

    r = np.concatenate([agent.r for agent in watched.network.agents.values()])
    solution = replace(FREE, r=r).solution()
    assert 1e-6 < FREE.norms(result.x - solution).max() <= result.error_bound
    result = record.update(watched.after(10), 21)
    assert result.status == "converged"
    assert FREE.norms(result.x - solution).max() <= 1e-6


def test_a_link_that_never_delivered_is_named(watch):
    team = FREE.team({1: {"link_from": {"robot_0": {"loss": 1}}}})
    assert watch(team).after(3).reason == "nothing has arrived on robot_0 → robot_1"


def test_a_link_that_went_dead_is_named(watch):
    outage = {"outages": [{"start": 0.1, "duration": 100}]}
    team = FREE.team({3: {"link_from": {"robot_2": outage}}})
    reason = watch(team).after(5).reason
    assert reason == "the link robot_2 → robot_3 has delivered nothing new for 5 s"


def test_an_agent_that_hardly_computes_is_named(watch):
    seen = watch(CASE.team({2: {"compute_chance": 1e-9}})).after(5)
    assert seen.reason.startswith("robot_2 has the largest residual")


def test_only_the_whole_problem_certifies_the_entrywise_class():
    team = random_case(np.random.default_rng(1), "entrywise").team()
    assert Watched(team, whole=True).after(10).status == "converged"
    seen = Watched(team, whole=False).after(10)
    assert seen.status == "solving"
    assert "give the team file" in seen.reason


def test_divergence_is_reported_and_nothing_becomes_nan(watch):
    Q = np.full((12, 12), 0.9) + 0.1 * np.identity(12)
    watched = watch(make_team(Q, np.ones(12), agents=12, allow_unproven=True))
    for _ in range(14):
        seen = watched.after(0.5)
        assert np.isfinite(seen.x).all()
        assert seen.error_bound > 1
    assert seen.status == "diverged"


def test_a_residual_too_large_to_report_certifies_nothing():
    watched = Watched(CASE.team(), whole=False)
    reports = watched.after(10).reports
    for step in 1, 2:
        now = watched.network.now + step
        for report in reports:
            report = report._replace(residual=1e101, sequence=report.sequence + step)
            watched.monitor.receive(report.encode(), now)
        seen = watched.monitor.assess(now)
        assert (seen.status, seen.error_bound) == ("solving", math.inf)
        assert "cannot certify" not in seen.reason


@pytest.mark.parametrize(
    "change", [{"team": 7}, {"team_size": 9, "index_in_team": 8}, {"team_size": 5}]
)
def test_a_report_from_another_team_is_dropped_and_counted(watch, change):
    watched = watch(CASE.team())
    stranger = watched.after(10).reports[0]._replace(sequence=10**6, **change)
    with pytest.raises(MessageError, match="other team"):
        watched.monitor.receive(stranger.encode(), watched.network.now)
    assert watched.monitor.dropped == {"other_team": 1}
    assert watched.after(1).status == "converged"


def test_an_agent_that_runs_twice_is_named():
    team = CASE.team()
    monitor, report = BlockMonitor(team.team_settings, team.problem), Network.of(team).reports()[1]
    monitor.receive(report._replace(session=1).encode(), 0.0)
    monitor.receive(report._replace(session=2).encode(), 0.1)
    with pytest.raises(MessageError, match="another start of robot_1"):
        monitor.receive(report._replace(session=1, sequence=2).encode(), 0.2)
    assert monitor.assess(0.3).reports[0].session == 2


def test_an_agent_with_an_outdated_file_is_named_in_the_verdict():
    team = CASE.team()
    monitor, report = BlockMonitor(team.team_settings, team.problem), Network.of(team).reports()[1]
    with pytest.raises(MessageError):
        monitor.receive(report._replace(team=report.team + 1).encode(), 0.0)
    assert monitor.assess(0.1).reason.endswith("; robot_1 is heard with another problem")
