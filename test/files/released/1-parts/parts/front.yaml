version: 1
part:
  name: front
  Q: {rows: 2, entries: [[0, 0, 1], [1, 1, 2]]}
  r: [-8, -6]
  lower: 0
  upper: [7, null]
  constraints: {A: [[1, 1]], upper: 8}
  couplings:
    gap: {A: [[1, 0]], offset: -0.5, lower: 2, upper: 2, weight: 4, needs: [rear]}
    charger: {A: [[0, 1], [1, 1]], upper: [3, 20]}
forget_after: 3
tolerance: 1e-7
