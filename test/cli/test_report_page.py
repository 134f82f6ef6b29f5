"""The report page shows x by agent, and stays small however long x is."""

import re
from dataclasses import replace

import numpy as np
import pytest
from commands import R, blockqp, team_file
from scipy import sparse

from blockqp_ros import Result, make_team
from blockqp_ros.report.page import result_page


def blocks_shown(page):
    table = page.partition('<table class="answer">')[2].partition("</table>")[0]
    rows = re.findall(r"<tr><td>(\w+)</td><td>(.*?)</td>(.*?)</tr>", table)
    return {
        (name, span): [float(value) for value in re.findall(r">([^<>]+)</span>", cells)]
        for name, span, cells in rows
    }


def test_each_agent_has_its_block_of_the_answer(tmp_path):
    blockqp("simulate", team_file(tmp_path), "--out", tmp_path)
    x = -np.linalg.solve([[4, 1, 0], [1, 5, 2], [0, 2, 6]], R)
    assert blocks_shown((tmp_path / "report.html").read_text()) == {
        ("robot_0", "1"): pytest.approx(x[:1], abs=2e-6),
        ("robot_1", "2–3"): pytest.approx(x[1:], abs=2e-6),
    }


def test_a_large_team_and_a_long_block_are_cut_short_and_say_so():
    team = make_team(sparse.identity(700), 0, sizes=[100] + [1] * 600)
    result = replace(Result.at_start(team, "simulated"), x=np.arange(700.0))
    page = result_page(result, "large")
    shown = blocks_shown(page)
    assert shown["robot_0", "1–100"] == list(range(40))
    assert (len(shown), shown["robot_499", "599"]) == (500, [598])
    for words in "Best answer so far", "of 100 in all", "first 500 of the 601", 'alt="x by agent"':
        assert words in page
