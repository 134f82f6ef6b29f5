# The tugger leaves after two hours, so it has no quota in the last two.
version: 1
part:
  name: tugger
  Q: [[0.1, 0], [0, 0.1]]
  r: [0.4, 0.3]
  lower: 0
  upper: 7
  constraints: {A: [[1, 1]], lower: 11}
  couplings:
    charger:
      A: [[1, 0], [0, 1], [0, 0], [0, 0]]
      upper: 10
      quota: [5.5, 5.5, 0, 0]
forget_after: 3
