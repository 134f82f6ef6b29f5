"""Whatever holds numbers in Python gives the team that plain lists give."""

import sys
from array import array
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse

from blockqp_ros import InputError, load_team, make_team, simulate
from blockqp_ros.files.reading.arrays import read_vector
from blockqp_ros.files.reading.document import Document

Q, R = [[2, -1], [-1, 2]], [-1, -1]
SPARSE = [
    getattr(sparse, f"{layout}_{kind}")
    for layout in ("bsr", "coo", "csc", "csr", "dia", "dok", "lil")
    for kind in ("matrix", "array")
]


def team(**changes):
    return make_team(**{"Q": Q, "r": R, "sizes": [1, 1], **changes})


def same(**changes):
    return team(**changes).problem.fingerprint == team().problem.fingerprint


@pytest.mark.parametrize("form", SPARSE)
def test_every_sparse_format(form):
    assert same(Q=form(np.array(Q)), r=form(np.array([R])))


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_other_holders_of_numbers():
    assert same(Q=np.matrix(Q), r=np.matrix(R).T, sizes=np.matrix([1, 1]))
    assert same(Q=list(np.matrix(Q)), r=array("d", R), sizes=np.ones((2, 1)))
    assert same(Q=np.ma.array(Q), r=[np.array(-1), np.int8(-1)], sizes=(np.uint8(1), 1.0))
    assert same(Q=np.array(Q, dtype=object), r=[Fraction(-2, 2), Decimal("-1.0")])
    assert same(Q=[range(2, -2, -3), (-1, 2)], r=(x for x in R), sizes={"a": 1, "b": 1}.values())
    assert same(names=np.array(["robot_0", "robot_1"]), agents=np.array([[2]]))
    assert team(r=Fraction(1, 3)).problem.r.tolist() == [1 / 3] * 2
    assert team(tolerance=Decimal("1e-3")).team_settings.tolerance == 1e-3


def test_pandas_objects():
    pd = pytest.importorskip("pandas")
    assert same(Q=pd.DataFrame(Q).convert_dtypes(), r=pd.Series(R, dtype="Int64"))
    assert same(r=pd.Index(R), sizes=pd.Series([1, 1]), names=pd.Index(["robot_0", "robot_1"]))
    with pytest.raises(InputError, match="row 2, column 1 is nan or missing"):
        team(Q=pd.DataFrame([[2, -1], [None, 2]]).convert_dtypes())


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"r": np.ma.array(R, mask=[0, 1])}, "entry 2 is nan or missing"),
        ({"Q": np.ma.masked_less(Q, 0)}, "row 1, column 2 is nan or missing"),
        ({"r": [1, None]}, "entry 2 is nan or missing"),
        ({"r": {1, 2}}, "not a number"),
        ({"r": [1, 1j]}, "not a number"),
        ({"r": [1, 1e300]}, "Use a finite number"),
        ({"lower": [0, 1e300]}, "-inf for no bound"),
        ({"sizes": {1}}, "Write a list"),
    ],
)
def test_what_holds_no_ordered_numbers_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        team(**changes)


@pytest.mark.parametrize(("A", "b"), [(np.zeros((0, 1)), np.zeros(0)), ([], [])])
def test_a_polytope_without_rows_is_no_constraint(A, b):
    assert same(set={"polytope": {"A": A, "b": b}})


@pytest.mark.parametrize("none", [None, np.inf, sys.float_info.max, 1e100, 1e30, 1e20])
def test_every_way_to_write_no_bound(none):
    lower = [None if none is None else -none, 0]
    found = simulate(team(lower=lower, upper=[0.5, none])).x
    assert found == pytest.approx([0.5, 0.75], abs=1e-6)
    found = simulate(team(upper=none, set={"ball": {"radius": 0.25}})).x
    assert found == pytest.approx([0.25, 0.25], abs=1e-6)


def test_null_in_a_file_is_no_bound(tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(
        f"version: 1\nproblem: {{Q: {Q}, r: {R}, agents: 2, lower: null, upper: [~, null]}}"
    )
    assert load_team(path).problem.fingerprint == team().problem.fingerprint


def test_a_huge_bound_is_none_only_on_its_open_side():
    given = [1e20, 9.999999999999998e19, 1e19, -1e20]
    upper = read_vector(given, Document(None), "upper", 4, no_bound=np.inf)
    assert upper.tolist() == [np.inf, np.inf, 1e19, -1e20]


def test_a_huge_bound_that_stored_robot_files_count_as_finite_keeps_their_fingerprint():
    assert team(lower=-1e20, upper=[0.5, 1e30]).problem.fingerprint == 89593975494219


def test_the_values_of_choices_may_have_any_letter_case():
    lower = {"link": "wifi", "qos": "reliable", "update": "min-sum", "regularization": "none"}
    upper = {key: word.upper() for key, word in lower.items()}
    assert team(**upper).requested == team(**lower).requested != team().requested


def test_a_loaded_team_is_cut_and_set_as_a_made_one(tmp_path):
    path = tmp_path / "team.yaml"
    path.write_text(f"version: 1\nproblem: {{Q: {Q}, r: {R}, agents: 1}}\n")
    keywords = {"agents": 2, "per_agent": {"robot_1": {"link": "wifi"}}, "rate": 7}
    loaded, made = load_team(path, **keywords), make_team(Q, R, **keywords)
    assert loaded.problem.fingerprint == made.problem.fingerprint
    assert loaded.requested == made.requested
    with pytest.raises(InputError, match=r"per_agent\.robot_0\.rate"):
        load_team(path, per_agent={"robot_0": {"rate": -1}})
