# One robot's share of a whole problem, from `blockqp split`.
version: 1
tolerance: 1.0e-06
link: {loss: 0.1}
part:
  name: scout
  Q:
  - [1.0, 0.0]
  - [0.0, 1.0]
  r: [-9.0, -3.0]
  ball:
    center: [0.0, 0.0]
    radius: 3.0
  couplings:
    rows_0:
      A:
      - [1.0, 0.0]
      lower: -.inf
      upper: 1.0
      parties: [scout, carrier, relay]
      numbers: [0]
    rows_2:
      A:
      - [0.0, 1.0]
      lower: -.inf
      upper: 0.5
      parties: [scout, carrier]
      numbers: [2]
    cost_3:
      A:
      - [1.0, 0.0]
      - [0.0, 1.0]
      lower: 0.0
      upper: 0.0
      weight: 1.0
      parties: [scout, carrier]
  origin:
    team: 58776165273213
    index: 0
    team_size: 3
    row_count: 3
    numbers: []
    split_errors: 0.0
