"""What a pilot tells its planner at each tick, and what it asks of that planner."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, TypeVar, cast

from ...core.agent.agent import Agent, AgentSpec
from ...core.linalg import Indices, Vector
from ...core.wire.messages import require_finite
from ..motion import Command, Pose
from ..safety.beacons import Beacon
from ..safety.cell import SafeCell
from ..scenario import Goal, Scenario
from ..steering import steer

AnyAgent = TypeVar("AnyAgent", bound=Agent)


class PlannerInput(NamedTuple):
    """One robot's view of itself, its team and its goal."""

    now: float
    pose: Pose
    cell: SafeCell
    goal: Goal
    time: float
    """The seconds that the goal has been on its path."""
    slots: Indices
    """Each robot's row of the formation's offsets."""
    absent: Mapping[int, tuple[float, float]]
    """The robots that the team goes on without, and where each stands."""
    beacons: Mapping[int, Beacon]
    """The newest of each robot that has been heard directly."""
    heard_at: Mapping[int, float]
    """When each of those beacons came."""


class Solve(Protocol):
    """What a planner uses of the public API, which a user's own controller has too."""

    @property
    def block(self) -> Vector:
        """The robot's present x."""

    @property
    def multipliers(self) -> dict[str, Vector]:
        """Those of each coupling, by its name."""

    @property
    def update(self) -> Callable[..., None]:
        """Changes what is given of the robot's part."""


class Planner(ABC, Generic[AnyAgent]):
    """Says how one robot would like to move. The safety filter has the last word.

    Only ``wish`` is required. A planner that negotiates with its teammates gives ``solve`` a
    problem in ``update``, and reads the answer in ``wish``. The agent steps between the two.
    """

    needs_admm: ClassVar[bool | None] = None
    """Whether its agent must run ``admm``, or must not. By default any will do."""

    def __init__(self, scenario: Scenario, agent: AnyAgent, solve: Solve) -> None:
        self.scenario, self.agent, self.solve = scenario, agent, solve
        self.robot = scenario.names.index(agent.spec.name)
        self.lost = False
        """Whether there is no way to the robot's place."""

    @staticmethod
    def agent_spec(scenario: Scenario, spec: Any) -> AgentSpec:
        """What the agent starts from, given the robot's share of the formation's QP."""
        return cast(AgentSpec, spec)

    def update(self, inputs: PlannerInput) -> None:
        """Give the agent its problem for this tick."""

    @abstractmethod
    def wish(self, inputs: PlannerInput) -> Command:
        """The velocity that the robot would like to have."""

    def intent(self) -> dict[str, Any]:
        """What teammates need to know: the beacon's ``plan``, ``claim`` and ``directions``."""
        return {}

    def hold(self, position: Vector) -> None:
        """Plan to stay here, as the robot does not know its place yet."""

    def reset(self, position: Vector) -> None:
        """Forget every number that a failed calculation may have spoilt, and plan to stay here."""

    def steer_to(self, target: Vector, inputs: PlannerInput) -> Command:
        """The wish to be at this point one step of the horizon from now."""
        require_finite(target)
        scenario = self.scenario
        return steer(scenario.body, inputs.pose, target, scenario.horizon.step, inputs.cell)
