"""A file past a limit is refused in little memory, and no file runs code."""

import gzip
import io
import json
import os
import pickle
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
import scipy.io
from commands import PROBLEM, blockqp, team_file

from blockqp_ros import InputError, make_part, make_team
from blockqp_ros.core.errors import MessageError
from blockqp_ros.files.output import write_files
from blockqp_ros.files.reading import limits
from blockqp_ros.files.reading.examples import find
from blockqp_ros.files.teams.part_message import read_part_message

WITH_FILE = "version: 1\nproblem: {Q: Q.dat, r: 1, agents: 1}\n"
BILLION = 10**9


def refusal(folder, text, content=b"", most=20e6):
    (folder / "Q.dat").write_bytes(content)
    blockqp("check", "formation")  # so that imports do not count
    tracemalloc.start()
    outcome = blockqp("check", team_file(folder, text))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (outcome.code, peak < most) == (2, True)
    return outcome.err


def npy_header(shape):
    buffer = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(buffer, header)
    return buffer.getvalue()


def huge_npz():
    buffer = io.BytesIO()
    np.savez(buffer, format=b"coo", shape=[BILLION] * 2, data=[1.0], row=[0], col=[0])
    return buffer.getvalue()


def huge_mat():
    buffer = io.BytesIO()
    scipy.io.savemat(buffer, {"Q": np.ones((3, 3))})
    return buffer.getvalue().replace(struct.pack("ii", 3, 3), struct.pack("ii", BILLION, BILLION))


@pytest.mark.parametrize(
    "content",
    [
        b"%%MatrixMarket matrix coordinate real general\n1000000000 1000000000 1\n1 1 1\n",
        b"%%MatrixMarket matrix coordinate real general\n9 9 1000000000\n1 1 1\n",
        b"%%MatrixMarket matrix array real general\n100000 100000\n1\n",
        npy_header((BILLION, BILLION)),
        huge_npz(),
        huge_mat(),
    ],
    ids=["rows", "entries", "array", "npy", "npz", "mat"],
)
def test_a_header_that_claims_too_much(tmp_path, content):
    assert "past the limit" in refusal(tmp_path, WITH_FILE, content)


def test_a_header_within_the_limits_with_nothing_behind_it(tmp_path):
    assert "damaged" in refusal(tmp_path, WITH_FILE, npy_header((7000, 7000)))
    empty = b"%%MatrixMarket matrix coordinate real general\n900000 900000 1\n1 1 1\n"
    assert "not 900000" in refusal(tmp_path, WITH_FILE, empty)


def claimed(rows):
    return {"A": {"rows": rows, "entries": [[0, 0, 1]]}, "upper": 1}


@pytest.mark.parametrize(
    ("variables", "rows", "cause"),
    [(1, 9_000_000, "empty rows"), (1, 30_000, "empty rows"), (500, 30_000, "60,000 rows")],
)
def test_the_couplings_of_a_part_count_together(tmp_path, variables, rows, cause):
    keys = {"r": [1] * variables, "couplings": {f"c{k}": claimed(rows) for k in range(40)}}
    part = {"name": "a", **keys}
    with pytest.raises(InputError, match=cause):
        make_part("a", **keys)
    with pytest.raises(MessageError, match="not a valid part"):
        read_part_message(json.dumps({"session": 1, "epoch": 0, "part": part}))
    assert cause in refusal(tmp_path, json.dumps({"version": 1, "part": part}), most=40e6)


def test_a_team_file_cannot_claim_rows_that_it_leaves_empty(tmp_path):
    problem = {"Q": 1, "r": 1, "agents": 1, "constraints": {"A": "Q.dat", "upper": 1}}
    header = b"%%MatrixMarket matrix coordinate real general\n9000000 1 1\n1 1 1\n"
    assert "empty rows" in refusal(tmp_path, json.dumps({"version": 1, "problem": problem}), header)


def test_a_set_that_all_agents_share_counts_for_each(monkeypatch):
    monkeypatch.setattr(limits, "FILE_ENTRIES", 100)
    shared = {"polytope": {"A": np.ones((10, 1)), "b": np.arange(10)}}
    assert make_team(np.identity(9), 1, agents=9, set=shared).problem.shapes
    with pytest.raises(InputError, match="in all matrices together"):
        make_team(np.identity(10), 1, agents=10, set=shared)


def test_compression_bombs(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 30 << 20)
    zeros, archive = bytes(40 << 20), io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        packed.writestr("Q.npy", zeros)
    for content in gzip.compress(zeros, 1), archive.getvalue():
        assert "after decompression is past the limit" in refusal(tmp_path, WITH_FILE, content)


def test_yaml_that_explodes_or_nests_without_end(tmp_path):
    levels = [f"k{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(12)]
    assert "values from aliases" in refusal(tmp_path, "\n".join(["k0: &a0 [1]", *levels]))
    for depth in 40, 5000:
        assert "nesting" in refusal(tmp_path, "version: " + "[" * depth + "]" * depth)
    assert "no anchor before it" in refusal(tmp_path, "version: &a [*a]")


def test_too_many_agents(tmp_path):
    assert "at most 1000000" in refusal(tmp_path, WITH_FILE.replace("s: 1", "s: 1000000000"))


def test_modest_anchors_and_merges_are_fine(tmp_path):
    agents = "agents:\n  robot_0: &slow {stepsize: 0.01}\n  robot_1: {<<: *slow, rate: 1}\n"
    found = blockqp("check", team_file(tmp_path, PROBLEM + agents), "--json").json
    assert [agent["gamma"] for agent in found["agents"]] == [0.01, 0.01]


class Trap:
    def __init__(self, path):
        self.path = str(path)

    def __reduce__(self):
        return os.mkdir, (self.path,)


def test_no_file_runs_code(tmp_path):
    mark, buffer = tmp_path / "ran", io.BytesIO()
    np.save(buffer, np.array([Trap(mark)], dtype=object))
    assert "pickled" in refusal(tmp_path, WITH_FILE, buffer.getvalue())
    refusal(tmp_path, WITH_FILE, pickle.dumps(Trap(mark)))
    refusal(tmp_path, f"version: !!python/object/apply:os.mkdir [{mark}]")
    assert not mark.exists()


def test_a_pipe_is_not_waited_on(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "not an ordinary file" in refusal(tmp_path, WITH_FILE.replace("Q.dat", "pipe"))


def test_a_write_that_fails_leaves_the_old_files_whole(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match="cannot write"):
        write_files(tmp_path, {"a": "new", "b" * 250: "the draft's name is too long"})
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a", "old")]


@pytest.mark.parametrize("example", ["formation", "drive_formation"])
def test_a_garbled_yaml_file_never_ends_in_a_traceback(tmp_path, example):

    generator, codes = np.random.default_rng(0), set()
    words = " ".join(find(example).read_text().split("version:")[1:]).split(" ")
    junk = ["", "[]", "{}", "-1", "0", "1e999", "nan", "~", "no", "[[", "a:", "\n", "*x", "1e-320"]
    for _ in range(200):
        garbled = list(words)
        garbled[generator.integers(len(words))] = junk[generator.integers(len(junk))]
        codes.add(blockqp("check", team_file(tmp_path, "version:" + " ".join(garbled))).code)
    assert {0, 2} <= codes <= {0, 2, 3}
