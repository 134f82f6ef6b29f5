# Eight robots on a circle each cross to the opposite side, and 30% of their messages are lost.
# With `trajectory` they run distributed MPC: each plans four seconds ahead, and negotiates its
# distance from the robots that it may meet.
version: 1
robots:
  drive: differential
  starts:
    [[2, 0, 3.14], [1.41, 1.41, -2.36], [0, 2, -1.57], [-1.41, 1.41, -0.79],
     [-2, 0, 0], [-1.41, -1.41, 0.79], [0, -2, 1.57], [1.41, -1.41, 2.36]]
formation:
  offsets:
    [[-2, 0], [-1.41, -1.41], [0, -2], [1.41, -1.41],
     [2, 0], [1.41, 1.41], [0, 2], [-1.41, 1.41]]
arena: {x: [-3, 3], y: [-3, 3]}
trajectory: {waypoints: 10, step: 0.4}
duration: 20

link: {loss: 0.3}
