title: Cold standby whose server fails during repair, and resumes after treatment
parameters: {lambda: 0.01, omega: 0.1, tau: 2, theta: 0.5}
clocks:
  g: deterministic(tau)
  h: exponential(theta)
states:
  0: [up]
  1: [up, repair]
  2: [failed, repair]
  3: {tags: [up, treatment], paused: g}
  4: {tags: [failed, treatment], paused: g}
transitions:
  - {from: 0, to: 1, rate: lambda}
  - {from: 1, to: 0, clock: g}
  - {from: 1, to: 2, rate: lambda}
  - {from: 2, to: 1, clock: g}
  - {from: 1, to: 3, rate: omega}
  - {from: 2, to: 4, rate: omega}
  - {from: 3, to: 1, clock: h}
  - {from: 3, to: 4, rate: lambda}
  - {from: 4, to: 2, clock: h}
measures:
  MTSF: mtsf(failed)
  A: fraction(up)
  B: fraction(treatment)
about:
  lambda: failure rate of the operating unit
  omega: failure rate of the server while at work
  tau: working time that a repair takes
  theta: treatment rate
  g: repair time, not counting interruptions
  h: treatment time of the server
  up: a unit is operating
  repair: the server is at work
  treatment: the server is under treatment
  failed: both units have failed
  MTSF: Mean time to system failure
  A: Availability
  B: Fraction of time for which the server is under treatment
