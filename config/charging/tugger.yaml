# The tugger leaves after two hours, so it has only two variables. It needs 11 kWh by then.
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
forget_after: 10
