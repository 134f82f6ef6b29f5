# Three robots share one charger of 10 kW for the next four hours. Each file is one robot's part.
#
# x is the robot's power in each hour, in kW. The forklift needs 14 kWh, and takes up to 7 kW. It
# pays for the energy, which is cheaper late, and for wear, which grows with the square of the power.
version: 1
part:
  name: forklift
  Q: [[0.1, 0, 0, 0], [0, 0.1, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.1]]
  r: [0.4, 0.3, 0.2, 0.1]
  lower: 0
  upper: 7
  constraints: {A: [[1, 1, 1, 1]], lower: 14}
  couplings:
    charger:  # in each hour, the sum over all the robots that declare this name
      A: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
      upper: 10
forget_after: 10  # seconds of silence, after which the others take a robot's power for themselves
