"""A barrier filter that robots solve together: four cross a room, at 30% message loss.

In virtual time, which draws the tracks into barrier.png:

    python3 barrier.py

Over DDS, start one node for each of ant, bee, cat and dog, in any order:

    python3 barrier.py --ros-args -r __ns:=/ant

That the robots stay apart is tested and not proved, so keep a bumper or a scanner underneath.
"""

import contextlib
import sys

import numpy as np

import blockqp_ros as bq

STARTS = {"ant": (-1.5, 0.1), "bee": (1.4, 0.0), "cat": (0.2, -1.5), "dog": (0.0, 1.3)}
DT, SPEED, GAIN = 0.05, 0.5, 2.0  # a tick in s, the top speed in m/s, and the barrier's gain in 1/s
APART, REACH = 0.4, 1.2  # metres between centres: the least, and that at which a pair is coupled
VEER = np.array([[0.98, 0.2], [-0.2, 0.98]])  # all keep a little to the right, which breaks ties
LINK = {"loss": 0.3}  # emulated; leave it out on a real radio


class Robot:
    """Its block is its velocity: the nearest to its wish with which no pair closes in too fast."""

    def __init__(self, name: str) -> None:
        self.position, self.goal = np.array(STARTS[name]), -np.array(STARTS[name])
        self.part = bq.make_part(name, Q=np.identity(2), lower=-SPEED, upper=SPEED)

    def tick(self, agent) -> None:
        """Act on what the team has agreed so far, and state the next problem."""
        others = agent.broadcasts
        all_heard = sum(news.age < 0.5 for news in others.values()) == len(STARTS) - 1
        velocity = agent.block if all_heard else np.zeros(2)
        self.position = self.position + DT * velocity  # on a robot: send it, and read the odometry
        agent.broadcast([*self.position, *velocity])

        wish = VEER @ (self.goal - self.position)
        wish /= max(1, np.linalg.norm(wish) / SPEED)
        couplings = {}
        for other, news in others.items():
            position = news.values[:2] + news.age * news.values[2:]
            couplings["_".join(sorted([agent.name, other]))] = self.barrier(other, position)
        agent.update(r=-wish, couplings=couplings)

    def barrier(self, other: str, position: np.ndarray) -> bq.Coupling | None:
        """This robot's half of ``d' + GAIN·(d − APART) ≥ 0``, where d is their distance."""
        distance = np.linalg.norm(self.position - position)
        if distance > REACH:
            return None
        away, room = (self.position - position) / distance, GAIN * (distance - APART) / 2
        return {"A": [away], "offset": room, "lower": 0, "weight": 1000, "needs": [other]}


def simulate(seconds: float = 12) -> np.ndarray:
    """Every robot's position at every tick."""
    robots, tracks = {name: Robot(name) for name in STARTS}, []
    team = bq.Simulation([robot.part for robot in robots.values()], link=LINK)
    while team.time < seconds:
        for name, robot in robots.items():
            robot.tick(team.robot(name))
        team.advance(DT)
        tracks.append([robot.position for robot in robots.values()])
    return np.array(tracks)


def draw(tracks: np.ndarray) -> None:
    """The tracks, with a disc for each robot at the moment when two are nearest."""
    from matplotlib.figure import Figure
    from matplotlib.patches import Circle
    from scipy.spatial.distance import pdist

    least = np.array([pdist(positions).min() for positions in tracks])
    print(title := f"Least distance {least.min():.2f} m; wanted: {APART} m or more")
    figure = Figure(figsize=(5, 5), layout="tight")
    axes = figure.add_subplot(aspect="equal", title=title, xlabel="x, m", ylabel="y, m")
    for name, track in zip(STARTS, tracks.swapaxes(0, 1), strict=True):
        (line,) = axes.plot(*track.T, label=name, marker="x", markevery=[-1])
        axes.add_patch(Circle(track[least.argmin()], APART / 2, color=line.get_color(), alpha=0.3))
    axes.legend()
    figure.savefig("barrier.png")


def run_node() -> None:
    """One robot, named by its namespace, until Ctrl-C."""
    import rclpy
    from geometry_msgs.msg import Point

    rclpy.init()
    node = rclpy.create_node("barrier")
    if (name := node.get_namespace().rpartition("/")[2]) not in STARTS:
        raise SystemExit(f"Name one of {', '.join(STARTS)}, with --ros-args -r __ns:=/NAME.")
    robot = Robot(name)
    agent = bq.EmbeddedAgent(node, robot.part, link=LINK)
    publisher = node.create_publisher(Point, "position", 10)

    def tick() -> None:
        robot.tick(agent)
        publisher.publish(Point(x=float(robot.position[0]), y=float(robot.position[1])))
        node.get_logger().info(f"at {robot.position.round(2)}", throttle_duration_sec=1)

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
