# Four robots carry a table of 400 N, one at each corner, and agree on who lifts how much.
#
# Each block is one robot's force in newtons, and costs half its square over the robot's strength.
# The constraints bind all four: the forces carry the weight, and do not tip the table. Its corners
# are at (±1, ±0.5) m, and its centre of mass is at (0.2, 0.1) m.
version: 1
problem:
  names: [front_left, front_right, rear_left, rear_right]
  sizes: [1, 1, 1, 1]
  Q:
    - [0.01, 0,    0,    0   ]
    - [0,    0.01, 0,    0   ]
    - [0,    0,    0.02, 0   ]
    - [0,    0,    0,    0.02]
  r: [0, 0, 0, 0]
  lower: 0
  upper: 130
  constraints:
    A:
      - [1,    1,    1,    1  ]  # the weight
      - [1,    1,   -1,   -1  ]  # its moment along the table
      - [0.5, -0.5,  0.5, -0.5]  # and across it
    lower: [400, 80, 40]
    upper: [400, 80, 40]

link: wifi  # emulated: bursts of loss, jitter and duplicates
