# Six robots pass some pillars, squeeze through a passage in file, and form their wedge again.
# They lose 30% of their messages, and for three seconds all of them.
version: 1
robots: {count: 6}
formation: {shape: wedge, spacing: 0.7}
arena: {x: [-5.5, 5.5], y: [-2, 2]}
obstacles:
  - circle: {center: [-2.4, 0.9], radius: 0.3}
  - circle: {center: [-1.9, -0.7], radius: 0.25}
  - polygon: [[-0.2, 2], [0.4, 0.35], [1.4, 0.35], [1.4, 2]]
  - polygon: [[-0.2, -2], [0.4, -0.35], [1.4, -0.35], [1.4, -2]]
goal: {path: [[-3, 0], [4.6, 0]], speed: 0.35}
duration: 35

link:
  loss: 0.3
  outages: [{start: 5, duration: 3}]
