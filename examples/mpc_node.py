"""A node of your own with MPC: carts in one lane drive to their goals, and keep a metre apart.

Start one for each cart, in any order. Here the rear one wants to pass, so the front one makes room:

    python3 mpc_node.py --ros-args -r __ns:=/front -p start:=2.0 -p goal:=4.0 -p behind:=rear
    python3 mpc_node.py --ros-args -r __ns:=/rear -p start:=0.0 -p goal:=5.0 -p ahead:=front

The carts do not tick together, so the gap can be short by a step's travel, and by the distance to
brake if a neighbour dies. Leave a margin for that, and keep a bumper or a scanner underneath.
"""

import contextlib

import numpy as np
import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from std_msgs.msg import Float64

import blockqp_ros as bq

STEPS, DT = 10, 0.25  # the horizon, and the seconds of each step
SPEED, ACCELERATION, GAP = 1.0, 1.0, 1.0  # in metres and seconds

# x holds the positions, then the speeds, then the accelerations. These matrices pick them out.
P, V, U = np.split(np.identity(3 * STEPS), 3)
BEFORE = np.eye(STEPS, k=-1)
DYNAMICS = np.vstack([P - BEFORE @ (P + DT * V) - DT**2 / 2 * U, V - BEFORE @ V - DT * U])
LIMITS = np.repeat([np.inf, SPEED, ACCELERATION], STEPS)


def dynamics(position: float, speed: float) -> bq.Constraints:
    """Each step follows from the one before, and the first from the present state."""
    speed = np.clip(speed, -SPEED, SPEED)  # a measured overspeed would leave no feasible plan
    known = np.zeros(2 * STEPS)
    known[0], known[STEPS] = position + DT * speed, speed
    return {"A": DYNAMICS, "lower": known, "upper": known}


def gap(sign: int, other: str) -> bq.Coupling:
    """One cart's side of ``front − rear ≥ GAP``. It is soft, so there is always a plan."""
    return {"A": sign * P, "lower": GAP, "weight": 1000, "needs": [other]}


class Cart(Node):
    """Plans with its neighbours, and knows nothing of their goals or dynamics."""

    def __init__(self) -> None:
        super().__init__("cart")
        if not (name := self.get_namespace().rpartition("/")[2]):
            raise SystemExit("Name the cart, with --ros-args -r __ns:=/NAME.")
        number = ParameterDescriptor(dynamic_typing=True)  # so that 2 is as good as 2.0
        self.position, self.speed = self.declare_parameter("start", 0.0, number).value, 0.0
        goal = self.declare_parameter("goal", 0.0, number).value
        couplings = {}
        if ahead := self.declare_parameter("ahead", "").value:
            couplings[f"{ahead}_{name}"] = gap(-1, ahead)
        if behind := self.declare_parameter("behind", "").value:
            couplings[f"{name}_{behind}"] = gap(+1, behind)

        part = bq.make_part(
            name,
            Q=P.T @ P + V.T @ V + 0.1 * U.T @ U,  # ½Σ (p − goal)² + v² + 0.1u²
            r=-goal * P.sum(axis=0),
            lower=-LIMITS,
            upper=LIMITS,
            constraints=dynamics(self.position, self.speed),
            couplings=couplings,
        )
        self.agent = bq.EmbeddedAgent(self, part, rate=50)
        self.publisher = self.create_publisher(Float64, "position", 10)
        self.create_timer(DT, self.tick)

    def tick(self) -> None:
        """Follow the plan if the neighbours have agreed to it, and else brake. Then plan anew."""
        if self.agent.residual < 0.05:
            self.drive((U @ self.agent.block)[0])
        else:
            self.drive(np.clip(-self.speed / DT, -ACCELERATION, ACCELERATION))
        self.agent.update(constraints=dynamics(self.position, self.speed))

    def drive(self, acceleration: float) -> None:
        """Stands in for the cart. On a real one, send the command and read the odometry."""
        self.position += DT * self.speed + DT**2 / 2 * acceleration
        self.speed += DT * acceleration
        self.publisher.publish(Float64(data=float(self.position)))
        self.get_logger().info(f"at {self.position:.2f} m", throttle_duration_sec=1)


def main() -> None:
    """Run until Ctrl-C."""
    rclpy.init()
    with contextlib.suppress(KeyboardInterrupt):
        try:
            rclpy.spin(Cart())
        except Exception:
            if rclpy.ok():  # Once Ctrl-C has shut ROS down, any call into it may raise.
                raise


if __name__ == "__main__":
    main()
