"""Which class a problem falls in, and what each class allows."""

import re

import numpy as np
import pytest
from reference import CLASSES_AND_SETS, Case, path_matrix, random_case
from scipy import sparse

from blockqp_ros import InputError, NoGuaranteeError, make_team
from blockqp_ros.core.block.agent import BlockAgent
from blockqp_ros.core.problem.comparison import Comparison
from blockqp_ros.core.theory.guarantee import restoring_alpha


def laplacian(rng, size):
    """Singular: each row's margin is zero, but for rounding."""
    weights = np.triu(rng.uniform(0.1, 1, (size, size)), 1) * 10 ** rng.uniform(-6, 6)
    weights += weights.T
    return np.diag(weights.sum(axis=1)) - weights


def scalar_team(Q, **settings):
    return make_team(Q, np.ones(len(Q)), agents=len(Q), **settings)


def advised_alpha(team):
    return float(re.search(r"(?:regularization of|--alpha) ([-+.e\d]+)", team.objection)[1])


@pytest.mark.parametrize(("guarantee", "kind"), [*CLASSES_AND_SETS, ("none", "ball")])
def test_the_class_is_that_of_the_dense_regularized_problem(guarantee, kind):
    rng = np.random.default_rng(0)
    for _ in range(6):
        case, alpha = random_case(rng, guarantee, kind), rng.uniform(0, 1, 4)
        assert case.team(update="exact").guarantee.name == guarantee
        team = case.team(
            {i: {"regularization": value} for i, value in enumerate(alpha)}, update="exact"
        )
        assert team.guarantee.name == case.regularized(alpha).guarantee()


def test_rounding_never_gives_a_singular_matrix_the_papers_guarantee():
    rng = np.random.default_rng(1)
    for _ in range(40):
        Q = laplacian(rng, rng.integers(2, 9))
        for agents in 2, len(Q):
            assert make_team(Q, np.ones(len(Q)), agents=agents).guarantee.name == "convex"


def test_a_leader_makes_a_laplacian_weighted_but_not_dominant():
    rng = np.random.default_rng(2)
    for _ in range(20):
        Q = laplacian(rng, 6)
        Q[0, 0] *= 1.001
        assert scalar_team(Q).guarantee.name == "weighted"


def test_a_ball_takes_the_entrywise_class_away():
    case = random_case(np.random.default_rng(3), "entrywise")
    assert case.team(set={"ball": {"radius": 1}}).guarantee.name == "convex"


@pytest.mark.parametrize("kind", ["none", "ball"])
def test_the_restoring_alpha_is_the_least_that_works(kind):
    rng = np.random.default_rng(4)
    for _ in range(5):
        case = random_case(rng, "none", kind)
        team = case.team(update="exact")
        alpha = np.full(4, restoring_alpha(team.problem))
        assert case.regularized(alpha).guarantee() != "none"
        assert case.regularized(0.999 * alpha).guarantee() == "none"
        assert case.team(regularization=advised_alpha(team)).objection is None


def test_the_advised_alpha_mends_a_singular_matrix_for_every_agent():
    rng = np.random.default_rng(5)
    for _ in range(10):
        Q = laplacian(rng, 5)
        team = scalar_team(Q, regularization=advised_alpha(scalar_team(Q, update="exact")))
        assert team.objection is None
        for index in range(5):
            BlockAgent(team.spec(index)).require_guarantee()


def test_a_refusal_names_the_rows_and_their_shortfall():
    team = scalar_team(np.full((3, 3), 0.8) + np.diag([0.2, 0.3, 0.85]), update="exact")
    with pytest.raises(NoGuaranteeError, match=r"robot_0 by 0\.6, robot_1 by 0\.5;"):
        team.require_guarantee()
    with pytest.raises(NoGuaranteeError, match="robot_0"):
        BlockAgent(team.spec(0)).require_guarantee()


@pytest.mark.parametrize(
    ("guarantee", "update"),
    [("dominant", "gradient"), ("weighted", "exact"), ("entrywise", "exact")],
)
def test_auto_takes_gradient_steps_only_where_the_paper_does(guarantee, update):
    team = random_case(np.random.default_rng(6), guarantee).team()
    assert {tuning.update for tuning in team.tunings} == {update}


def test_the_entrywise_class_allows_only_the_safe_stepsize():
    case = Case(path_matrix(9).toarray(), np.ones(9), [3, 3, 3], [{}] * 3)
    assert case.guarantee() == "entrywise"
    assert case.team(update="gradient").objection is None
    bold = case.team({1: {"stepsize": 0.3}}, update="gradient")
    assert "stepsize of robot_1." in bold.objection


def test_the_weighted_class_allows_no_stepsize_beyond_the_optimal_one():
    Q = [[1, 1.5], [1.5, 4]]
    for gamma, refused in (0.25, False), (0.26, True):
        team = scalar_team(Q, update="gradient", per_agent={"robot_1": {"stepsize": gamma}})
        assert team.guarantee.name == "weighted"
        assert bool(team.objection) == refused


@pytest.mark.parametrize(
    ("Q", "cause"),
    [
        (-np.identity(2), "indefinite"),
        (np.diag([1e9, -1e-2]), "indefinite"),
        (np.array([[0.0, 1e-3], [1e-3, 1]]), "indefinite"),
        (np.array([[1.0, 2], [2, 1]]), "indefinite: its smallest eigenvalue is -1"),
    ],
)
def test_a_problem_that_is_not_convex_is_bad_input_despite_regularization(Q, cause):
    with pytest.raises(InputError, match=cause):
        scalar_team(Q, regularization=10)


@pytest.mark.parametrize("Q", [np.diag([1.0, 0.0]), np.zeros((2, 2))])
def test_a_singular_block_needs_admm(Q):
    assert scalar_team(Q, lower=0).guarantee.name == "convex"
    with pytest.raises(InputError, match=r"gradient cannot be used.*robot_1 is not positive"):
        scalar_team(Q, update="gradient")


@pytest.mark.parametrize("size", [30, 300, 4000])
def test_the_comparison_matrix_bounds_its_inverse_from_above(size):
    rng = np.random.default_rng(7)
    scales = sparse.diags(rng.uniform(1, 5, size))
    M = scales @ path_matrix(size, 0.1) @ scales
    comparison = Comparison(M.diagonal(), (sparse.diags(M.diagonal()) - M).tocsr())
    residuals = rng.uniform(0.5, 1, size)
    assert comparison.margins.min() < 0
    assert (M @ comparison.errors(residuals) >= residuals).all()
    assert (M @ comparison.errors(residuals)).max() < 100
    assert not Comparison(0.9 * comparison.curvatures, comparison.couplings).definite
