# One robot's share of a whole problem, from `blockqp split`.
version: 1
tolerance: 1.0e-06
link: {loss: 0.1}
part:
  name: relay
  Q:
  - [0.0]
  r: [1.0]
  lower: 0.0
  upper: 1.0
  couplings:
    rows_0:
      A:
      - [-1.0]
      lower: -.inf
      upper: 1.0
      parties: [scout, carrier, relay]
      numbers: [0]
  origin:
    team: 58776165273213
    index: 2
    team_size: 3
    row_count: 3
    numbers: []
    split_errors: 0.0
