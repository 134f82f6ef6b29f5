# The sweeper can wait, so its quota is mostly in the last two hours.
version: 1
part:
  name: sweeper
  Q: [[0.05, 0, 0, 0], [0, 0.05, 0, 0], [0, 0, 0.05, 0], [0, 0, 0, 0.05]]
  r: [0.4, 0.3, 0.2, 0.1]
  lower: 0
  upper: 4
  constraints: {A: [[1, 1, 1, 1]], lower: 10}
  couplings:
    charger:
      A: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
      upper: 10
      quota: [1, 1, 4, 4]
forget_after: 3
