"""Labelled entries are matched by their labels, or refused: never matched wrongly by position."""

import numpy as np
import pytest

from blockqp_ros import InputError, make_team, simulate

pd = pytest.importorskip("pandas")

LABELS = ["rear", "middle", "front"]
Q = pd.DataFrame([[4.0, 1, 0], [1, 5, 2], [0, 2, 6]], LABELS, LABELS)
R = pd.Series([1.5, -2, 3], LABELS)
ROTATED = ["middle", "front", "rear"]


@pytest.fixture(params=["object", "csv", "tabs"])
def given(request, tmp_path_factory):
    """A frame as it is, or as a file."""

    def given(frame):
        if request.param == "object":
            return frame
        path = tmp_path_factory.mktemp("frame") / "data.csv"
        frame.to_csv(path, sep="," if request.param == "csv" else "\t")
        return path

    return given


def test_r_is_put_in_the_order_of_q_with_a_notice(given, caplog):
    team = make_team(given(Q), given(R[::-1]), agents=3)
    assert simulate(team).x == pytest.approx(-np.linalg.solve(Q, R), abs=1e-6)
    assert "order of the rows of Q (rear, middle, front)" in caplog.text


def test_bounds_are_too_whether_rows_or_columns_and_whatever_their_case(given):
    lower, upper = (R - 1)[ROTATED].to_frame("low").T, (R + 1)[ROTATED].rename(str.title)
    box = make_team(given(Q), 0, agents=3, lower=given(lower), upper=given(upper)).problem.box
    assert (box.lower.tolist(), box.upper.tolist()) == ([0.5, -3, 2], [2.5, -1, 4])


def test_names_or_r_give_the_order_where_q_has_no_labels(given):
    assert make_team(Q.values, given(R[ROTATED]), names=LABELS).problem.r.tolist() == R.tolist()
    team = make_team(Q.values, given(R), agents=1, upper=given(R[ROTATED]))
    assert team.problem.box.upper.tolist() == R.tolist()


def test_a_set_follows_the_labels_of_its_block_and_of_its_faces(given):
    A = pd.DataFrame([[1.0, 2], [3, 4]], ["wall", "door"], ["front", "middle"])
    b = pd.Series({"door": 6.0, "wall": 5.0})
    sets = {"robot_1": {"set": {"polytope": {"A": given(A), "b": given(b)}}}}
    polytope = make_team(given(Q), 0, sizes=[1, 2], per_agent=sets).problem.shapes[1]
    assert (polytope.A.tolist(), polytope.b.tolist()) == ([[2, 1], [4, 3]], [5, 6])


@pytest.mark.parametrize("labels", [LABELS, ["a", "b", "c"], [0, 1, 2], [1, 2, 3]])
def test_labels_that_agree_or_are_unrelated_change_nothing(given, caplog, labels):
    team = make_team(given(Q), given(R.set_axis(labels)), agents=3)
    assert team.problem.r.tolist() == R.tolist()
    assert not caplog.text


def test_an_order_that_cannot_be_mended_is_named(given):
    with pytest.raises(InputError, match=r"columns of Q \(middle, front, rear\) are in another"):
        make_team(given(Q[ROTATED]), 0, agents=3)
    with pytest.raises(InputError, match=r"entries of r \(front, midle, rear\) are in another"):
        make_team(given(Q), given(R[::-1].rename({"middle": "midle"})), agents=3)
    with pytest.raises(InputError, match=r"names \(middle, front, rear\) are in another"):
        make_team(given(Q), 0, names=ROTATED)
    with pytest.raises(InputError, match=r"sizes \(b, a\) are in another"):
        make_team(Q, 0, names=["a", "b"], sizes=pd.Series({"b": 1, "a": 2}))


def test_a_shuffled_index_is_followed_if_q_has_one_and_else_gets_a_notice(caplog):
    shuffled = pd.Series(R.values).sort_values()
    assert make_team(Q.values, shuffled, agents=3).problem.r.tolist() == [-2, 1.5, 3]
    assert "not in the order of their index (1, 0, 2)" in caplog.text
    assert make_team(pd.DataFrame(Q.values), shuffled, agents=3).problem.r.tolist() == R.tolist()
