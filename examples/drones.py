"""Drones swap places in 3-D by MPC, written in CVXPY, and 30% of their messages are lost.

In virtual time, which draws the tracks into drones.png:

    python3 drones.py

Over DDS, start one node for each of ant, bee and cat, in any order:

    python3 drones.py --ros-args -r __ns:=/ant

That the drones stay apart is tested and not proved, so leave a margin in APART.
"""

import contextlib
import sys

import cvxpy as cp
import numpy as np

import blockqp_ros as bq

STARTS = {"ant": (2.0, 0.1, 1.0), "bee": (-1.0, 1.7, 2.1), "cat": (-1.1, -1.7, 1.4)}
CENTRE = np.array([0, 0, 1.5])  # each drone's goal is opposite its start
STEPS, DT = 10, 0.1  # the horizon, and the seconds of each step
ACCELERATION, APART, REACH = 3.0, 0.6, 2.0  # m/s²; the least distance, and where coupling begins
LINK = {"loss": 0.3}  # emulated; leave it out on a real radio
TIMES = DT * np.arange(1, STEPS + 1)


class Drone:
    """Plans its own accelerations, and knows nothing of the others but their broadcast plans."""

    def __init__(self, name: str) -> None:
        start = np.array([STARTS[name]])
        self.position = cp.Parameter((1, 3), value=start)
        self.velocity = cp.Parameter((1, 3), value=np.zeros((1, 3)))
        self.thrust = cp.Variable((STEPS, 3), bounds=[-ACCELERATION, ACCELERATION])  # a row a step
        each, summed = np.ones((STEPS, 1)), DT * np.tri(STEPS)
        speeds = each @ self.velocity + summed @ self.thrust
        self.plan = each @ self.position + summed @ (speeds - DT / 2 * self.thrust)
        cost = cp.sum_squares(self.plan - each @ (2 * CENTRE - start))
        cost += 0.5 * cp.sum_squares(speeds) + 0.1 * cp.sum_squares(self.thrust)

        # A plane parts each pair at each step, and their distances from it add up to APART.
        self.planes, couplings = {}, {}
        for other in sorted(STARTS.keys() - {name}):
            normal, middle = self.planes[other] = cp.Parameter((STEPS, 3)), cp.Parameter((STEPS, 3))
            apart = cp.sum(cp.multiply(normal, self.plan - middle), axis=1) >= APART
            keys = {"weight": 1000, "needs": [other], "on": False}
            couplings[pair(name, other)] = {"constraint": apart, **keys}
        self.model = bq.from_cvxpy(name, cp.Problem(cp.Minimize(cost / 2)), couplings)

    def tick(self, agent) -> None:
        """Act on what the team has agreed so far, and state the next problem."""
        self.model.unpack(agent.block)
        heard = agent.broadcasts
        if self.planes.keys() <= heard.keys():  # take off once all the others have been heard
            self.fly(self.thrust.value[0])
            self.thrust.value = np.vstack([self.thrust.value[1:], np.zeros(3)])
            plan = self.plan.value
        else:
            plan = np.tile(self.position.value, (STEPS, 1))
        agent.broadcast(plan.ravel())

        for other in self.planes.keys() & heard.keys():
            news, (normal, middle) = heard[other], self.planes[other]
            tracks = news.values.reshape(STEPS, 3).T
            theirs = np.transpose([np.interp(TIMES + news.age, TIMES, axis) for axis in tracks])
            distances = np.linalg.norm(plan - theirs, axis=1, keepdims=True)
            normal.value = (plan - theirs) / np.maximum(distances, 1e-9)
            middle.value = (plan + theirs) / 2
            self.model.switch(pair(agent.name, other), distances.min() < REACH)
        agent.update(**self.model.changes(), shift=1, guess=self.model.guess())

    def fly(self, acceleration: np.ndarray) -> None:
        """Stands in for the drone. On a real one, send the command and read the odometry."""
        self.position.value = self.position.value + DT * (
            self.velocity.value + DT / 2 * acceleration
        )
        self.velocity.value = self.velocity.value + DT * acceleration


def pair(one: str, other: str) -> str:
    """The name of their coupling, which is the same for both."""
    return "_".join(sorted([one, other]))


def simulate(seconds: float = 7, **settings) -> np.ndarray:
    """Every drone's position at every tick."""
    drones, tracks = {name: Drone(name) for name in STARTS}, []
    team = bq.Simulation([drone.model.part for drone in drones.values()], link=LINK, **settings)
    while team.time < seconds:
        for name, drone in drones.items():
            drone.tick(team.robot(name))
        team.advance(DT)
        tracks.append([drone.position.value[0] for drone in drones.values()])
    return np.array(tracks)


def draw(tracks: np.ndarray) -> None:
    """The tracks, with a dot for each drone at the moment when two are nearest."""
    from matplotlib.figure import Figure
    from scipy.spatial.distance import pdist

    least = np.array([pdist(positions).min() for positions in tracks])
    print(title := f"The least distance was {least.min():.2f} m, of {APART} m.")
    figure = Figure(figsize=(6, 5))
    axes = figure.add_subplot(projection="3d", title=title)
    axes.set(xlabel="x, m", ylabel="y, m", zlabel="z, m")
    for name, track in zip(STARTS, tracks.swapaxes(0, 1), strict=True):
        (line,) = axes.plot(*track.T, label=name, marker="x", markevery=[-1])
        axes.scatter(*track[least.argmin()], color=line.get_color(), s=60)
    axes.locator_params(nbins=4)
    axes.legend()
    figure.savefig("drones.png")


def run_node() -> None:
    """One drone, named by its namespace, until Ctrl-C."""
    import rclpy
    from geometry_msgs.msg import Point

    rclpy.init()
    node = rclpy.create_node("drone")
    if (name := node.get_namespace().rpartition("/")[2]) not in STARTS:
        raise SystemExit(f"Name one of {', '.join(STARTS)}, with --ros-args -r __ns:=/NAME.")
    drone = Drone(name)
    agent = bq.EmbeddedAgent(node, drone.model.part, link=LINK)
    publisher = node.create_publisher(Point, "position", 10)

    def tick() -> None:
        drone.tick(agent)
        x, y, z = drone.position.value[0].tolist()
        publisher.publish(Point(x=x, y=y, z=z))
        node.get_logger().info(f"at {x:.2f}, {y:.2f}, {z:.2f}", throttle_duration_sec=1)

    node.create_timer(DT, tick)
    with contextlib.suppress(KeyboardInterrupt):
        try:
            rclpy.spin(node)
        except Exception:
            if rclpy.ok():  # Once Ctrl-C has shut ROS down, any call into it may raise.
                raise


if __name__ == "__main__":
    if "--ros-args" in sys.argv:
        run_node()
    else:
        draw(simulate())
