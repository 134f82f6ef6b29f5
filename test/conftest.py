"""Fixtures for all tests."""

import logging
import os
import sys

import pytest
from places import ROOT

sys.path.append(str(ROOT))  # for the testbed that the tests share with the benchmarks

from blockqp_ros.ros.main import ONE_THREAD
from testbed.cases.public import public_folder

# Each parallel worker has a DDS domain to itself, and so its own /clock and /diagnostics.
os.environ["ROS_DOMAIN_ID"] = str(60 + int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 30)
os.environ.update(ONE_THREAD)
# Without bytecode, each node would spend half of its start on compiling the package.
if os.environ.pop("PYTHONDONTWRITEBYTECODE", ""):
    os.environ["PYTHONPYCACHEPREFIX"] = str(ROOT / ".pytest_cache" / "bytecode")


def _package_loggers():
    known = logging.root.manager.loggerDict.items()
    loggers = [each for name, each in known if name.partition(".")[0] == "blockqp_ros"]
    return [each for each in loggers if isinstance(each, logging.Logger)]


def pytest_collection_finish():
    """Importing ``launch`` cuts every later logger from its parent, which would hide notices."""
    logging.setLoggerClass(logging.Logger)
    for logger in _package_loggers():
        logger.propagate = True


@pytest.fixture(autouse=True, scope="session")
def ros_home(tmp_path_factory):
    """Robots record their starts there, which must not outlast the tests."""
    os.environ["ROS_HOME"] = str(tmp_path_factory.mktemp("ros_home"))


@pytest.fixture
def cut_loggers(monkeypatch):
    """The package's loggers as they are under ``ros2 launch``."""
    for logger in _package_loggers():
        monkeypatch.setattr(logger, "propagate", False)


@pytest.fixture
def public_problem():
    """The folder of a public problem, by name. The data is not part of the project."""
    try:
        folder = public_folder()
    except FileNotFoundError as error:
        pytest.skip(str(error))
    return lambda name: folder / name
