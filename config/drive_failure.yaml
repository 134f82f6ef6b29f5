# The leader of four robots is switched off on the way. Another takes the lead, and the three go
# round it. When it is switched on again, it catches up and takes its place.
version: 1
robots:
  count: 4
  forget_after: 2
formation:
  shape: grid
  leader: robot_0
arena: {x: [-5, 5], y: [-2, 2]}
goal:
  path: [[-3.5, 0], [3.5, 0]]
  speed: 0.25
events:
  - {at: 8, stop: robot_0}
  - {at: 22, start: robot_0}
duration: 45

link: {loss: 0.3}
