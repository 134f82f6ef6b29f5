# Five robots pass two pillars, go through a narrow passage, and form their wedge again. They
# negotiate their trajectories over links that lose 30% of all messages, and for two seconds all.
version: 1
robots:
  starts: [[-3.4, 0, 0], [-4, 0.45, 0], [-4, -0.45, 0], [-4.6, 0.9, 0], [-4.6, -0.9, 0]]
formation: {shape: wedge, spacing: 0.75}
trajectory: {waypoints: 10, step: 0.4}
arena: {x: [-5, 5], y: [-1.7, 1.7]}
obstacles:
  - circle: {center: [-2.6, 1.0], radius: 0.2}
  - circle: {center: [-1.9, -1.1], radius: 0.25}
  - polygon: [[-0.4, 1.7], [0.2, 0.42], [1.1, 0.42], [1.1, 1.7]]
  - polygon: [[-0.4, -1.7], [0.2, -0.42], [1.1, -0.42], [1.1, -1.7]]
goal: {path: [[-3.4, 0], [4.4, 0]], speed: 0.28}
duration: 45

link:
  loss: 0.3
  outages: [{start: 23, duration: 2}]
