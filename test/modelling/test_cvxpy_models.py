"""Teams of CVXPY models, against CVXPY's own solve of the whole problem."""

import subprocess
import sys

import numpy as np
import pytest

import blockqp_ros as bq

cp = pytest.importorskip("cvxpy")


def huber_fit(x, p, rng):
    return cp.sum(cp.huber(rng.normal(size=(4, 3)) @ x - p[0], 0.5)), [cp.norm1(x) <= 4]


def hinges(x, p, rng):
    cost = cp.sum_squares(cp.pos(x - p)) + cp.max(x) + cp.norm_inf(x - 1) + cp.sum(cp.abs(x))
    return cost, [cp.abs(x) <= 2 + p[1], cp.min(x) >= -1]


def weighted(x, p, rng):
    root = rng.normal(size=(3, 3))
    return cp.quad_form(x - p, root @ root.T) + p[0] * cp.sum_squares(x), [p @ x == 1]


def running_sums(x, p, rng):
    cost = cp.sum_squares(cp.multiply(p, cp.cumsum(x)) - 1)
    return cost, [cp.cumsum(x)[2] == p[0], cp.norm_inf(x) <= 3, x <= [np.inf, 1, np.inf]]


def not_dpp(x, p, rng):
    return p[0] * cp.sum_squares(x - p) + cp.norm1(x) / p[1], [x >= -p[0] * p[1]]


SHARES = {
    "at most": (lambda x, p: cp.multiply(p, x - p), lambda total, b: total <= -3 * b),
    "at least": (lambda x, p: cp.cumsum(x)[:2] + p[0], lambda total, b: total >= 4 * b),
    "equal": (lambda x, p: x[0] - x[1], lambda total, b: total == b * b),
    "convex": (lambda x, p: cp.norm1(x - p), lambda total, b: total <= 5 * b),
    "concave": (lambda x, p: cp.minimum(x[0], x[1]), lambda total, b: total >= b / 2),
}


def central(costs, constraints):
    problem = cp.Problem(cp.Minimize(sum(costs)), constraints)
    problem.solve(cp.CLARABEL, ignore_dpp=True, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    assert problem.status == "optimal"


def assert_solves_as(team, models, variables):
    """The variables hold the central answer when this is called."""
    expected = [variable.value for variable in variables]
    result = team.solve()
    assert result.status == "converged"
    for name, model in models.items():
        model.unpack(result.blocks[name])
    for variable, value in zip(variables, expected, strict=True):
        value = value.toarray() if hasattr(value, "toarray") else value
        assert variable.value == pytest.approx(value, abs=1e-3)


@pytest.mark.parametrize(
    ("kind", "own"),
    list(zip(SHARES, [hinges, not_dpp, running_sums, huber_fit, weighted], strict=True)),
)
def test_a_team_follows_its_parameters_as_the_central_solve_does(kind, own):
    rng, (share, compare) = np.random.default_rng(1), SHARES[kind]
    bound = cp.Parameter(value=0.7)
    xs = [cp.Variable(3) for _ in range(2)]
    ps = [cp.Parameter(3, nonneg=True, value=rng.uniform(0.5, 1, 3)) for _ in xs]
    models, costs, limits = {}, [], []
    for name, x, p, make in zip(("ant", "bee"), xs, ps, (own, huber_fit), strict=True):
        cost, constraints = make(x, p, rng)
        costs.append(cost + cp.sum_squares(x))
        limits += constraints
        problem = cp.Problem(cp.Minimize(costs[-1]), constraints)
        models[name] = bq.from_cvxpy(name, problem, {"all": compare(share(x, p), bound)})
    team = bq.Simulation([model.part for model in models.values()], link={"loss": 0.3})
    joint = compare(sum(map(share, xs, ps)), bound)
    for _ in range(2):
        central(costs, [*limits, joint])
        assert np.abs(joint.dual_value).max() > 1e-3
        assert_solves_as(team, models, xs)
        bound.value = 0.6
        for p, (name, model) in zip(ps, models.items(), strict=True):
            p.value = rng.uniform(0.5, 1, 3)
            team.update(name, **model.changes())


@pytest.mark.filterwarnings("ignore:.*sparse")
def test_attributes_of_variables_hold_in_a_maximum():
    rng = np.random.default_rng(0)
    variables = [
        cp.Variable((2, 3), nonneg=True),
        cp.Variable(nonpos=True),
        cp.Variable(3, bounds=[np.array([-0.1, 0, -np.inf]), 0.2]),
        cp.Variable((3, 3), symmetric=True),
        cp.Variable((2, 2), diag=True),
        cp.Variable((2, 3), sparsity=([0, 1], [2, 0])),
    ]
    cost = sum(cp.sum_squares(it - rng.normal(size=it.shape)) for it in variables)
    cost += cp.square(cp.pos(variables[1] + 1))
    spare = cp.Variable(bounds=[0, 1])  # it is only in the coupling
    limit = cp.sum(variables[3]) - spare <= -9
    model = bq.from_cvxpy("ant", cp.Problem(cp.Maximize(-cost)), couplings={"limit": limit})
    central([cost], [limit])
    assert_solves_as(team := bq.Simulation([model.part]), {"ant": model}, [*variables, spare])
    assert model.guess() == pytest.approx(team.block("ant"))


@pytest.mark.skipif(cp.__version__.split(".")[:2] in [["1", n] for n in "678"], reason="needs 1.9")
def test_an_indicator_is_a_constraint():
    x = cp.Variable()
    cost = cp.square(x) + cp.transforms.indicator([x >= 2])
    part = bq.from_cvxpy("ant", cp.Problem(cp.Minimize(cost))).part
    assert bq.simulate([part]).x == pytest.approx([2])


def test_a_symmetric_parameter_is_followed():
    x, weights = cp.Variable(2), cp.Parameter((2, 2), PSD=True, value=np.identity(2))
    model = bq.from_cvxpy("ant", cp.Problem(cp.Minimize(cp.quad_form(x, weights) - x[0])))
    weights.value = np.array([[2.0, 1], [1, 3]])
    assert model.changes()["Q"] == pytest.approx(2 * weights.value)


@pytest.fixture
def cart():
    u, state = cp.Variable((4, 2), name="u"), cp.Parameter(2, name="state", value=[1, 2])
    top = cp.Parameter(name="top", value=3)
    places = np.ones((4, 1)) @ cp.reshape(state, (1, 2), order="C") + np.tri(4) @ u
    cost = cp.sum_squares(places) + cp.sum_squares(u) + cp.quad_form(places[-1], np.diag([2, 0]))
    problem = cp.Problem(cp.Minimize(cost), [cp.abs(u) <= top])
    weights = np.arange(1.0, 9).reshape(4, 2)
    lane = {"constraint": top * places <= 7, "weight": weights, "needs": ["bee"]}
    return bq.from_cvxpy("ant", problem, {"lane": lane}), u, state, top


def test_a_tick_gives_only_what_has_changed_and_reduces_nothing(cart, monkeypatch):
    model, _, state, top = cart
    monkeypatch.delattr(cp.Problem, "get_problem_data")
    assert model.changes() == {}
    state.value = [3, 4]
    assert model.changes().keys() == {"r", "couplings"}
    top.value = 1
    changes = model.changes()
    assert changes.keys() == {"lower", "upper", "couplings"}
    assert changes["upper"].tolist() == [1] * 8  # CVXPY's own variables are gone
    lane = changes["couplings"]["lane"]  # its rows go step by step
    assert lane["A"] == pytest.approx(np.kron(np.tri(4), np.identity(2)))
    assert lane["offset"].tolist() == [3, 4] * 4
    assert (lane["weight"].tolist(), lane["needs"]) == (list(range(1, 9)), ["bee"])


def test_a_refused_change_is_not_lost(cart):
    model, _, state, top = cart
    state.value, top.value = [3, 4], -1
    with pytest.raises(bq.InputError):
        model.changes()
    top.value = 3
    assert model.changes().keys() == {"r", "couplings"}


def test_couplings_come_and_go(cart):
    model, u, _, _ = cart
    team, push = bq.Simulation([model.part]), cp.Parameter(name="push")
    model.couple("push", {"constraint": u[0, 0] >= push, "on": False})
    assert model.changes() == {}
    model.switch("push", True)
    with pytest.raises(bq.InputError, match=r"couplings\.push: the parameter push"):
        model.changes()
    push.value = 2
    for on in True, False, True:
        model.switch("push", on)
        team.update("ant", **model.changes(), guess=model.guess())
        model.unpack(team.solve().blocks["ant"])
        assert (u.value[0, 0] > 1.99) == on
    with pytest.raises(bq.InputError, match="no room"):
        model.couple("late", cp.norm1(u) <= 1)
    with pytest.raises(bq.InputError, match="shape"):
        model.unpack([1, 2])


def test_a_model_that_is_not_dpp_gets_one_notice(caplog):
    x, p = cp.Variable(name="x"), cp.Parameter(name="p", value=2)
    model = bq.from_cvxpy("ant", cp.Problem(cp.Minimize(cp.square(x) + p * p * x)))
    p.value = 3
    assert model.changes()["r"] == pytest.approx([9])
    (notice,) = caplog.messages
    assert "DPP" in notice
    assert str(p * p) in notice


X = cp.Variable(2, name="x")


@pytest.mark.parametrize(
    ("cost", "constraints", "coupling", "named"),
    [
        (cp.norm(X) + X[0], [], X <= 1, str(cp.norm(X))),
        (cp.sum(cp.exp(X)), [], X <= 1, "exp(x) is neither"),
        (X[0] * X[1] + 1, [], X <= 1, f"{X[0] * X[1]} is not convex"),
        (0, [cp.sum_squares(X) <= 1], X <= 1, str(cp.sum_squares(X))),
        (0, [cp.SOC(X[0], X)], X <= 1, "SOC"),
        (cp.Variable(name="n", integer=True), [], X <= 1, "n is integer"),
        (0, [], cp.Variable(name="b", boolean=True) <= 1, "b is boolean"),
        (cp.trace(cp.Variable((2, 2), name="S", PSD=True)), [], X <= 1, "S is PSD"),
        (cp.Parameter(2, name="wish") @ X, [], X <= 1, "parameter wish"),
        (0, [], cp.norm1(X) >= 1, "not convex"),
        (0, [], cp.norm(X) <= 1, f"couplings.c: {cp.norm(X)}"),
        (0, [], X[0] <= X[1], "both sides"),
        (0, [], X + 1, "no comparison"),
        (0, [], {"constraint": X <= 1, "wieght": 1}, "weight"),
    ],
    ids=lambda given: given if isinstance(given, str) else "",
)
def test_what_is_no_qp_is_refused_by_name(cost, constraints, coupling, named):
    with pytest.raises(bq.InputError) as refusal:
        bq.from_cvxpy("ant", cp.Problem(cp.Minimize(cost), constraints), {"c": coupling})
    assert named in str(refusal.value)


def test_a_teammates_variable_in_a_share_gets_a_notice(caplog):
    problem, other = cp.Problem(cp.Minimize(cp.sum_squares(X))), cp.Variable(2, name="bees_x")
    bq.from_cvxpy("ant", problem, {"budget": cp.norm1(X) <= 1})
    assert not caplog.text
    bq.from_cvxpy("ant", problem, {"gap": X - other >= 1})
    assert "couplings.gap: bees_x is in neither the cost nor the constraints of ant" in caplog.text


def test_a_model_is_no_part_and_a_result_is_no_block():
    model = bq.from_cvxpy("ant", cp.Problem(cp.Minimize(cp.sum_squares(X))))
    with pytest.raises(bq.InputError, match=r"Give its \.part"):
        bq.Simulation([model])
    with pytest.raises(bq.InputError, match=r'result\.blocks\["ant"\]'):
        model.unpack(bq.simulate([model.part]))


def test_cvxpy_is_needed_only_for_a_model():
    program = (
        "import sys; sys.modules['cvxpy'] = None\nfrom blockqp_ros import *\nfrom_cvxpy('a', 0)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert "ImportError: from_cvxpy needs CVXPY. Install it with: pip install cvxpy" in done.stderr
