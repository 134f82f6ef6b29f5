version: 1
part:
  name: rear
  Q: [[2, 1], [0, 2]]
  triangle: mirror
  r: [-5, -7]
  ball: {center: [1, 1], radius: 2}
  couplings:
    gap: {A: [[-1, 0]], lower: 2, upper: 2, weight: 4, needs: [front]}
    charger: {A: [[0, 1], [0, 0]], upper: [3, 20]}
rate: 10
