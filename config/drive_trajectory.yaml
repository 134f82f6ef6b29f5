# Five holonomic robots hold a circle while the goal turns sharp corners. Each block is a robot's
# next eight waypoints, planned again as it moves, so the team sees a corner coming and rounds it.
version: 1
robots:
  count: 5
  drive: holonomic
  max_speed: 0.7
formation:
  shape: circle
  spacing: 1.0
trajectory: {waypoints: 8, step: 0.5, smoothness: 4}
arena: {x: [-4, 4], y: [-2.6, 2.6]}
goal:
  path: [[-2, 0], [-2, 1.3], [0.3, 1.3], [0.3, -1.3], [2.6, -1.3]]
  speed: 0.35
duration: 35

link: wifi
