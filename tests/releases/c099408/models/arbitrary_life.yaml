title: Cold standby with an arbitrary life and an arbitrary repair
parameters: {alpha: 0.01, beta: 0.2, k: 2}
clocks:
  f: survival(t, exp(-alpha*t^k))
  g: survival(t, exp(-beta*t^k))
states:
  0: [up]
  1: [up, repair]
  2: [failed, repair]
transitions:
  - {from: 0, to: 1, clock: f}
  - {from: 1, to: 0, clock: g}
  - {from: 1, to: 2, clock: f}
  - {from: 2, to: 1, clock: g}
measures:
  MTSF: mtsf(failed)
  A: fraction(up)
  B: fraction(repair)
about:
  alpha: scale parameter of the life
  beta: scale parameter of the repair time
  k: shape parameter of both
  f: life of the operating unit
  g: repair time
  up: a unit is operating
  repair: the repairer is busy
  failed: both units have failed
  MTSF: Mean time to system failure
  A: Availability
  B: Busy period of the repairer
studies:
  - plot: A
    vary: {beta: "0.05:1"}
