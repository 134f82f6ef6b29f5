"""The manual's examples run, its links lead somewhere, and it names every key."""

import re
import subprocess
import sys

import pytest
from commands import blockqp, team_file
from places import ROOT

from blockqp_ros.files.keys import TEAM
from blockqp_ros.files.schema import Section
from blockqp_ros.ros.bringup.children import child_environment

PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])


def examples(language, start=""):
    pattern = re.compile(f"^```{language}\n({start}.*?)^```", re.S | re.M)
    found = ((page, block) for page in PAGES for block in pattern.findall(page.read_text()))
    return [pytest.param(block, id=page.stem) for page, block in found]


@pytest.mark.parametrize("program", examples("python"))
def test_a_python_example_runs(program, tmp_path):
    if "import rclpy" in program:
        pytest.importorskip("rclpy", reason="this example needs ROS")
    done = subprocess.run(
        [sys.executable, "-c", program],
        cwd=tmp_path,
        env=child_environment(tmp_path, 1),
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("text", examples("yaml", "version: 1\nproblem:"))
def test_a_team_file_example_converges(text, tmp_path):
    outcome = blockqp("simulate", team_file(tmp_path, text))
    assert outcome.code == 0, outcome.err


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_to_files_and_headings_that_exist(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def keys(section):
    for name, (kind, _) in section.keys.items():
        yield name
        if isinstance(kind, Section):
            yield from keys(kind)


def test_every_key_of_a_team_file_is_in_the_manual():
    manual = "".join(page.read_text() for page in PAGES)
    assert [key for key in keys(TEAM) if not re.search(rf"`{key}`|\b{key}:", manual)] == []
