version: 1
problem:
  names: [scout, carrier, relay]
  sizes: [2, 2, 1]
  Q: [[2, 0, -1, 0, 0], [0, 2, 0, -1, 0], [-1, 0, 2, 0, 0], [0, -1, 0, 2, 0], [0, 0, 0, 0, 0]]
  r: [-9, -3, 1, -6, 1]
  constraints:
    A: [[1, 0, 1, 0, -1], [0, 0, 1, 1, 0], [0, 1, 0, -1, 0]]
    lower: [-1.0e+20, 2, null]
    upper: [1, 2, 0.5]
agents:
  scout: {set: {ball: {center: [0, 0], radius: 3}}}
  relay: {set: {box: {lower: 0, upper: 1}}}
link: {loss: 0.1}
