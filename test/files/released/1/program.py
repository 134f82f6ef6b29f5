"""A user's program against all that release 0.1 documents of the API without ROS."""

import numpy as np
from scipy import sparse

import blockqp_ros as bq

Q = sparse.diags([-1.0, 3.0, -1.0], [-1, 0, 1], shape=(12, 12))
team = bq.make_team(
    sparse.triu(Q),
    np.ones(12),
    sizes=[3, 3, 6],
    names=["a", "b", "c"],
    lower=-5,
    upper=[5] * 12,
    triangle="mirror",
    per_agent={"b": {"stepsize": 0.2}},
    link={"loss": 0.3},
)
assert isinstance(team, bq.Team)

review = bq.check(team)
assert isinstance(review, bq.Review)
assert (review.guarantee, review.objection) == ("weighted", None)
assert review.agents["b"].alpha == review.regularization.state == 0
print(review.rounds, review.rate_costs, review.budget_rates, review.advice)

bq.save_team(bq.make_team(Q, np.ones(12), agents=12), "chain.yaml")
team = bq.load_team("chain.yaml", link="jammed")
result = bq.simulate(team, max_rounds=100_000, timeout=100, transmit_chance=0.9)
assert isinstance(result, bq.Result)
assert (result.status, result.guarantee, result.transport) == ("converged", "dominant", "simulated")
assert abs(result.x + np.linalg.solve(Q.toarray(), np.ones(12))).max() <= result.error_bound <= 1e-6
tuning = result.agents["robot_0"]
assert (tuning.update, tuning.alpha, tuning.delta) == ("gradient", 0, 2)
print(tuning.gamma, tuning.q, result.verdict, result.reason, result.regularization_bound)
print(result.messages, result.bytes, result.seconds, result.cycles, result.rounds, result.tolerance)
print(result.links[0].sender, result.links[0].receiver, result.links[0].loss, result.history[-1])

unproven = np.full((3, 3), 0.7) + 0.3 * np.identity(3)
for matrix, error in (-unproven, bq.InputError), (unproven, bq.NoGuaranteeError):
    try:
        bq.simulate(bq.make_team(matrix, np.ones(3), agents=3, update="gradient"))
    except bq.BlockQPError as raised:
        assert isinstance(raised, error)  # noqa: PT017
    else:
        raise AssertionError(error)
