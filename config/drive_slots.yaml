# Five scattered robots settle among themselves who takes which slot of a wedge. The wedge then
# follows its goal round a corner, and turns to face the way that it goes.
version: 1
robots:
  starts: [[-3.5, -2.5, 0], [-1.5, -0.4, 0], [-1, -2.4, 1.5], [-3.8, -0.6, 0], [-2.6, -1.4, 3]]
formation:
  shape: wedge
  assign: true
  turn: true
arena: {x: [-4.5, 4], y: [-3, 3]}
goal:
  path: [[-1.5, -1.5], [2, -1.5], [2, 2.2]]
  speed: 0.25
duration: 40

link: {loss: 0.3}
