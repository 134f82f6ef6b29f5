"""Builds with colcon on a system ROS 2, and with pip anywhere."""

from glob import glob

from setuptools import find_packages, setup

NAME = "blockqp_ros"
# The wheels exist for these platforms only. Elsewhere the extra adds nothing, and `run` simulates.
WHEELS = "sys_platform == 'linux' and platform_machine == 'x86_64' and python_version < '3.15'"
MESSAGES = ["std", "diagnostic", "geometry", "nav", "rosgraph", "visualization"]
ROS = ["rclpy[fastrtps]", *(f"{kind}-msgs" for kind in MESSAGES)]
CVXPY = "cvxpy>=1.6"
NODES = [
    "agent_node",
    "agent_group",
    "monitor_node",
    "robot_node",
    "kinematics_node",
    "watchdog_node",
]

setup(
    name=NAME,
    version="0.2.0",
    description="A team of robots solves one quadratic program together over a bad radio.",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/hook", ["resource/blockqp_path.dsv"]),
        (f"share/{NAME}/launch", glob("launch/*.launch.py")),
        (f"share/{NAME}/examples", glob("examples/*.py")),
        (f"share/{NAME}/config", glob("config/*.*")),
        *((f"share/{NAME}/{folder}", glob(f"{folder}*.yaml")) for folder in glob("config/*/")),
    ],
    install_requires=[
        "numpy>=1.21",
        "scipy>=1.8",
        "PyYAML>=5.4",
        "matplotlib>=3.5",
        "Pillow>=9",
        "daqp>=0.11",
    ],
    extras_require={
        "ros": [f"ros-{package}; {WHEELS}" for package in ROS],
        "cvxpy": [CVXPY],
        "test": ["pytest", "pytest-xdist>=3.2", "jsonschema", "psutil", "pandas", CVXPY],
        "lint": ["ruff==0.17.8", "mypy==2.5.0", "types-PyYAML"],
    },
    entry_points={
        "console_scripts": [
            f"blockqp = {NAME}.cli.main:main",
            *(f"{node} = {NAME}.ros.main:{node}" for node in NODES),
        ]
    },
)
