"""Robots share out tasks, and each knows only its own costs. One joins, and one leaves.

Run it with ``python3 assignment.py``. It needs no ROS. On a robot, pass the same part to
``EmbeddedAgent``.
"""

import random

import numpy as np

import blockqp_ros as bq

TASKS = ["dock", "shelf", "gate"]
CHOICES = [*TASKS, "wait"]
WAITING = 30
"""The cost of having no task. It is above that of any task, so a robot waits only if it must."""
MOST_ROBOTS = 5


def bid(name: str, minutes: list[int]) -> bq.Part:
    """A robot's part, from the whole minutes that each task would take it.

    x says how much of each choice the robot takes. The best x is all zeros and ones, unless two
    assignments tie: then robots may take half of each. So each robot adds a little noise to its
    costs, and all the noise together is less than a minute.
    """
    chance = random.Random(name)
    costs = [cost + chance.random() / MOST_ROBOTS for cost in [*minutes, WAITING]]
    return bq.make_part(
        name,
        r=costs,
        lower=0,
        constraints={"A": np.ones((1, len(CHOICES))), "lower": 1, "upper": 1},  # one choice
        couplings={"tasks": {"A": np.eye(len(TASKS), len(CHOICES)), "upper": 1}},  # one robot each
    )


def settle(team: bq.Simulation) -> dict[str, str]:
    """Solve, and read off what each robot does."""
    result = team.solve()
    if result.status != "converged":
        raise SystemExit(result.verdict)
    return {robot: CHOICES[x.argmax()] for robot, x in result.blocks.items()}


def main() -> None:
    """Play it over a link that loses 30% of all messages."""
    twins = [bid("ant", [2, 5, 9]), bid("bee", [2, 5, 9])]
    team = bq.Simulation([*twins, bid("cat", [4, 8, 7])], link={"loss": 0.3})
    print("at the start:", settle(team))
    team.join(bid("dog", [6, 6, 1]))
    print("dog has joined:", settle(team))
    team.leave("ant")
    print("ant has left:", settle(team))


if __name__ == "__main__":
    main()
