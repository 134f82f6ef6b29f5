# The robots of ../charging, each with a quota of the charger's 10 kW in each of the four hours.
#
# The quotas add up to the limit, and each robot's own is enough for its needs. So a robot that is
# cut off can still charge, and together the robots' safe blocks never draw more than 10 kW.
version: 1
part:
  name: forklift
  Q: [[0.1, 0, 0, 0], [0, 0.1, 0, 0], [0, 0, 0.1, 0], [0, 0, 0, 0.1]]
  r: [0.4, 0.3, 0.2, 0.1]
  lower: 0
  upper: 7
  constraints: {A: [[1, 1, 1, 1]], lower: 14}
  couplings:
    charger:
      A: [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
      upper: 10
      quota: [3.5, 3.5, 6, 6]
forget_after: 3
