"""A solve that rides along with parts that change at every tick."""

import numpy as np
import pytest

from blockqp_ros import InputError, Simulation, make_part
from blockqp_ros.core.admm.horizon import Horizon, Shift
from testbed.cases.central import solve_parts
from testbed.cases.closed_loop.runs import run_aligned, run_unaligned
from testbed.cases.closed_loop.vehicles import Drone, Unicycle

SLOTS, LIMIT = 6, 5.0
NAMES = ["ant", "bee", "cat"]


@pytest.mark.parametrize(
    ("run", "reach", "least"), [(run_aligned, np.inf, 0.55), (run_unaligned, Drone.reach, 0.45)]
)
def test_drones_cross_and_stay_apart(run, reach, least, monkeypatch):
    monkeypatch.setattr(Drone, "ticks", 50)
    drones = Drone.team(4, seed=0)
    assert run(drones, 0.3, 0, reach).distance > least
    assert max(np.linalg.norm(drone.position - drone.goal) for drone in drones) < 0.5


def test_a_barrier_filter_holds_while_couplings_come_and_go():
    robots = Unicycle.team(4, seed=0)
    outcome = run_unaligned(robots, 0.3, 0, Unicycle.reach)
    assert outcome.distance - 2 * Unicycle.RADIUS > 0.08
    assert outcome.cost < 12


@pytest.mark.parametrize("offset", [0, 2, 4, 5, 6, 9])
@pytest.mark.parametrize("delay", [1, 6, 21])
def test_two_robots_pair_their_shifts_alike(offset, delay):
    """In steps of 10 ms. Each shifts every tenth step, and their clocks are far apart."""
    horizons, clocks, phases = [Horizon(), Horizon()], [3.0, 64.9], [0, offset]
    counts, sent, leads = [0, 0], [[], []], [set(), set()]
    for step in range(200):
        for own, horizon in enumerate(horizons):
            if step % 10 == phases[own]:
                horizon.add(Shift({}, {}, np.zeros(0)))
                counts[own] += 1
            horizon.advance(clocks[own] + step / 100, riding=True)
            sent[own].append((horizon.stamp, counts[own]))
            if step >= 2 * delay:
                stamp, theirs = sent[1 - own][step - delay]
                horizon.read_clock("peer", 1, stamp, clocks[own] + (step - 2 * delay) / 100)
                missed = horizon.missed("peer", stamp)
                if step > 100:
                    leads[own].add(counts[own] - theirs - (-1 if missed is None else len(missed)))
    assert leads == ([{0}, {0}] if offset < 8 else [{1}, {-1}])


def charging(name, tick, **changes):
    """A robot's wishes for the next slots, of a day that passes by one slot in each tick."""
    wishes = np.random.default_rng(NAMES.index(name)).uniform(0, 5, 100)[tick : tick + SLOTS]
    power = {"A": np.identity(SLOTS), "upper": LIMIT}
    keys = {"Q": np.identity(SLOTS), "r": -wishes, "lower": 0, "couplings": {"power": power}}
    return {"name": name, **keys, **changes}


def chargers(**link):
    team = Simulation([make_part(**charging(name, 0)) for name in NAMES], link=link)
    team.solve()
    return team


def follow(team, ticks, *, shift, guess=True, **changes):
    """The mean distance from the optimum in the slot that is acted on, after each tick of 0.1 s."""
    errors = []
    for tick in ticks:
        parts = [charging(name, tick, **changes) for name in NAMES]
        for part in parts:
            plan = team.block(part["name"])
            hint = np.append(plan[1:], plan[-1]) if guess else None
            team.update(**part, shift=shift, guess=hint)
        team.advance(0.1)
        errors += [abs(team.block(name)[0] - x[0]) for name, x in solve_parts(parts).items()]
    return np.mean(errors)


def assert_certified(team, tick):
    result, central = team.solve(), solve_parts([charging(name, tick) for name in NAMES])
    assert result.status == "converged"
    assert result.x == pytest.approx(np.concatenate(list(central.values())), abs=1e-4)


@pytest.mark.parametrize(("guess", "delay"), [(True, 0.1), (False, 0)], ids=["late", "no guess"])
def test_a_schedule_of_three_shifts_and_is_certified_once_it_stops(guess, delay):
    team, unshifted = (chargers(loss=0.3, delay=delay) for _ in range(2))
    error = follow(team, range(1, 25), shift=1, guess=guess)
    assert error < follow(unshifted, range(1, 25), shift=0, guess=False) / 2
    assert_certified(team, 24)


def test_a_mapping_shifts_each_coupling_by_its_own_rows():
    names = ["one", "two", "none"]
    sides = {name: {"A": np.eye(4, 12, 4 * k), "upper": 0} for k, name in enumerate(names)}
    wishes = np.arange(1.0, 13)
    team = Simulation([make_part(n, np.identity(12), -wishes, couplings=sides) for n in NAMES[:2]])
    team.solve()
    team.update("ant", shift={"one": 1, "two": 2})
    moved = team.multipliers("ant")
    assert moved["one"] == pytest.approx([2, 3, 4, 4], abs=1e-4)
    assert moved["two"] == pytest.approx([7, 8, 8, 8], abs=1e-4)
    assert moved["none"] == pytest.approx([9, 10, 11, 12], abs=1e-4)


@pytest.mark.parametrize(
    ("keys", "named"),
    [
        *(({"shift": bad}, "shift") for bad in (-1, 0.5, True, "1", [1], {"power": -1})),
        ({"shift": {"powr": 1}}, "no coupling powr"),
        *(({"guess": bad}, "guess") for bad in ([1, 2], [np.nan] * SLOTS, [np.inf] * SLOTS, "x")),
    ],
)
def test_a_bad_shift_or_guess_is_refused_with_the_rest_of_its_update(keys, named):
    team = chargers()
    block = team.block("ant")
    with pytest.raises(InputError, match=named):
        team.update("ant", r=np.ones(SLOTS), **keys)
    assert (team.block("ant") == block).all()
    assert_certified(team, 0)


def test_the_team_recovers_from_an_infeasible_spell():
    team = chargers(loss=0.3)
    for tick in range(1, 41):
        for name in NAMES:
            team.update(**charging(name, tick, lower=LIMIT / 2), shift=1)
        team.advance(0.1)
    assert min(team.residual(name) for name in NAMES) > 0.05
    follow(team, range(41, 61), shift=1)
    assert follow(team, range(61, 71), shift=1) < 0.2
    assert_certified(team, 70)
