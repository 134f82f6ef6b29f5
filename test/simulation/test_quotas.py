"""Safe blocks, against sums and optima worked out by hand."""

import numpy as np
import pytest
from commands import blockqp
from places import ROOT

from blockqp_ros import InputError, Simulation, check, load_part, make_part, save_part, simulate
from blockqp_ros.core.admm.joint_check import JointCheck
from blockqp_ros.core.admm.report import PartReport
from testbed.cases.breaker import LIMIT, consumer, usage

WISHES = {"ant": 12, "bee": 1, "cat": 14, "dog": 0}


def team_of_four(**settings):
    return Simulation([consumer(name, wish, 5) for name, wish in WISHES.items()], **settings)


def safe(team, names=WISHES):
    return [None if (x := team.safe_block(name)) is None else float(x[0]) for name in names]


def run(team, seconds, names=WISHES):
    for _ in range(round(seconds / 0.05)):
        team.advance(0.05)
        assert sum(filter(None, safe(team, names))) <= LIMIT * (1 + 1e-12)


def test_robots_wait_out_one_lease_and_then_take_the_optimum():
    team = team_of_four(link={"loss": 0.3})
    assert safe(team) == [None] * 4
    team.advance(5)
    assert safe(team) == [0] * 4
    run(team, 5)
    assert safe(team) == pytest.approx([9, 0, 11, 0], abs=1e-4)


def test_a_robot_that_is_cut_off_falls_back_to_its_quota_and_so_do_its_lenders():
    team = team_of_four(forget_after=2)
    team.advance(8)
    team.set_link("cat", loss=1)
    run(team, 7)
    assert team.safe_block("cat") == pytest.approx([5])
    team.kill("cat")
    run(team, 5, ["ant", "bee", "dog"])
    assert safe(team, ["ant", "bee", "dog"]) == pytest.approx([12, 1, 0], abs=1e-4)


def test_the_quota_of_a_robot_that_is_away_stays_unused():
    result = simulate([consumer("ant", 12, 5), consumer("cat", 14, 5)])
    assert result.x == pytest.approx([4, 6], abs=1e-4)


def test_a_restarted_host_takes_nothing_while_its_earlier_loans_may_last():
    team = Simulation([consumer("ant", 0, 10), consumer("bee", 30, 10)])
    team.advance(8)
    assert safe(team, ["ant", "bee"]) == pytest.approx([0, 20], abs=1e-4)
    team.kill("ant")
    team.join(consumer("ant", 30, 10))
    run(team, 8, ["ant", "bee"])
    assert safe(team, ["ant", "bee"]) == pytest.approx([10, 10], abs=1e-4)


def test_a_quota_can_be_handed_over_while_it_is_lent():
    team = Simulation([consumer("ant", 30, 5), consumer("bee", 0, 15)])
    team.advance(8)
    for name, quota in ("ant", 15), ("bee", 5):
        team.update(name, r=[-30], couplings={"breaker": {"A": [[1]], "upper": 20, "quota": quota}})
    run(team, 8, ["ant", "bee"])
    team.kill("bee")
    team.advance(7)
    assert team.safe_block("ant") == pytest.approx([15], abs=1e-4)


@pytest.mark.parametrize(("loss", "least"), [(0.3, 0.9), (0.7, 0.7)])
def test_little_is_wasted(loss, least):
    used = usage({"loss": loss}, seed=0, seconds=20)
    assert used.share >= least
    assert used.most <= LIMIT * (1 + 1e-12) < used.most_plain


def test_a_schedule_of_many_rows_rests_at_the_optimum_of_the_plain_example():
    parts = [load_part(path) for path in sorted((ROOT / "config" / "charging_quotas").iterdir())]
    plain = simulate([load_part(path) for path in sorted((ROOT / "config" / "charging").iterdir())])
    team = Simulation(parts, link={"loss": 0.3})
    team.advance(10)
    for name, block in plain.blocks.items():
        assert team.safe_block(name) == pytest.approx(block, abs=1e-3)


def test_a_robot_does_not_lend_an_hour_unless_it_gets_the_one_that_it_wants_instead():
    parts = [load_part(path) for path in sorted((ROOT / "config" / "charging_quotas").iterdir())]
    team = Simulation(parts)
    team.advance(8)
    team.kill("forklift")
    team.advance(4)
    team.join(parts[0])  # its quota counts in the solve, and cannot be lent yet
    team.advance(2)
    for _ in range(30):
        team.advance(0.1)
        assert team.safe_block("tugger").sum() == pytest.approx(11, abs=1e-3)
        assert team.safe_block("sweeper").sum() == pytest.approx(10, abs=1e-3)


@pytest.mark.parametrize("wish", [15, 15.3, 17.1])
def test_a_row_in_which_all_want_just_their_quota_does_not_stop_loans_in_another(wish):
    hours = {"hours": {"A": np.identity(2), "upper": [40 / 3, 20], "quota": [20 / 3, 10]}}
    parts = [
        make_part(name, np.identity(2), [-wish, -later], lower=0, couplings=hours)
        for name, later in [("ant", 16), ("bee", 3)]
    ]
    team = Simulation(parts, link={"loss": 0.3})
    team.advance(8)
    assert team.safe_block("ant") == pytest.approx([20 / 3, 16], abs=1e-4)


@pytest.mark.parametrize(("rate", "delay"), [(2, 0), (4, 0), (5, 0), (6, 0), (10, 0.55)])
def test_a_slow_team_lends_without_a_lapse(rate, delay):
    parts = [consumer("ant", 5, 5), consumer("bee", 14, 5), consumer("cat", 1, 10)]
    team = Simulation(parts, rate=rate, link={"delay": delay})
    team.advance(30 if rate == 2 or delay else 14)
    for _ in range(10):
        team.advance(1 / rate)
        assert team.safe_block("bee") == pytest.approx([14], abs=1e-4)


def test_a_coupling_that_is_declared_again_waits_for_its_earlier_loans():
    team = Simulation([consumer("ant", 0, 10), consumer("bee", 30, 10)])
    team.advance(8)
    team.set_link("bee", loss=1)
    team.update("ant", couplings={"breaker": None})
    team.update("ant", r=[-30], couplings={"breaker": {"A": [[1]], "upper": 20, "quota": 10}})
    run(team, 7, ["ant", "bee"])
    assert safe(team, ["ant", "bee"]) == pytest.approx([10, 10], abs=1e-4)


def test_check_warns_of_quotas_whose_messages_need_several_frames(tmp_path):
    day = {"day": {"A": np.identity(24), "upper": 20, "quota": 4}}
    for name in "abcde":
        save_part(make_part(name, np.identity(24), couplings=day), tmp_path / f"{name}.yaml")
    said = blockqp("check", tmp_path)
    assert "add as much as 1,704 bytes" in " ".join((said.out + said.err).split())


def test_a_robot_in_two_limits_and_a_soft_coupling_rests_at_the_optimum():
    def limit(upper, quota):
        return {"A": [[1]], "upper": upper, "quota": quota}

    alike = {"lower": 0, "upper": 0, "weight": 1}
    couplings = {
        "ant": {"left": limit(6, 5), "alike": {"A": [[1]], **alike}},
        "bee": {"left": limit(6, 1), "right": limit(20, 1)},
        "cat": {"right": limit(20, 19), "alike": {"A": [[-1]], **alike}},
    }
    team = Simulation([make_part(n, [[1]], [-8], couplings=c) for n, c in couplings.items()])
    team.advance(9)
    # Only left binds: bee = 6 − ant, cat = (8 + ant)/2, and ant and bee have equal slopes.
    assert safe(team, couplings) == pytest.approx([4, 2, 6], abs=1e-4)


def test_a_robot_that_holds_less_than_it_needs_has_no_safe_block():
    team = Simulation([consumer("ant", 9, 5, lower=8), consumer("bee", 1, 15)])
    team.advance(8)
    assert team.safe_block("ant") == pytest.approx([9], abs=1e-4)
    team.kill("bee")
    team.advance(7)
    assert team.safe_block("ant") is None


@pytest.mark.parametrize(
    ("late", "cause", "notice"),
    [
        (11, "the quotas of breaker add up to 21, which is more than its upper of 20", "add up to"),
        (None, "ant and cat disagree on the use of quotas of breaker", "and cat none"),
    ],
)
def test_quotas_that_do_not_fit_are_named_and_give_nothing(late, cause, notice):
    parts = [consumer("ant", 9, 5), consumer("bee", 9, 5), consumer("cat", 9, late)]
    with pytest.raises(InputError, match=cause):
        check(parts)
    team = Simulation(parts[:2])
    team.join(parts[2])
    team.advance(8)
    assert safe(team, ["ant", "bee", "cat"]) == [0, 0, 0 if late else None]
    assert notice in " ".join(team._team.agent("ant").notices())
    assert [team.residual(name) for name in ("ant", "bee")] == [np.inf] * 2
    team.leave("cat")
    team.advance(3)
    assert team.residual("ant") < 1e-6
    assert safe(team, ["ant", "bee"]) == pytest.approx([5, 5], abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"quota": -1}, "negative"),
        ({"quota": 21}, "alone is more than"),
        ({"quota": [1, 2]}, "quota"),
        ({"quota": np.nan}, "quota"),
        ({"quota": 1, "weight": 5}, "only a hard coupling"),
        ({"quota": 1, "lower": 0}, "no lower"),
    ],
)
def test_a_bad_quota_is_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        make_part("ant", [[1]], couplings={"breaker": {"A": [[1]], "upper": 20, **keys}})


def test_a_quota_survives_its_file_and_check_says_that_it_fits(tmp_path):
    breaker = {"A": [[1]], "offset": 0.1, "upper": 20, "quota": 5}
    save_part(make_part("ant", [[1]], [-9], couplings={"breaker": breaker}), tmp_path / "ant.yaml")
    assert simulate([load_part(tmp_path / "ant.yaml")]).x == pytest.approx([4.9], abs=1e-4)
    assert "The quotas of breaker fit: they add up to 5 of 20." in blockqp("check", tmp_path).out


def test_a_monitor_shows_the_sum_against_the_quotas_that_are_present():
    team = Simulation([consumer("ant", 12, 5), consumer("cat", 14, 7)])
    team.advance(3)
    reports = [PartReport.decode(report.encode()) for report in team._team.network.reports()]
    state = JointCheck(reports).states(reports, ["breaker"])["breaker"]
    assert (*state.sum, *state.upper, *state.multiplier) == pytest.approx((12, 12, 7), abs=1e-4)


def test_without_a_quota_a_hard_coupling_gives_no_safe_block():
    team = Simulation([consumer("ant", 9, None), consumer("bee", 9, None)])
    team.advance(1)
    assert safe(team, ["ant", "bee"]) == [None, None]
