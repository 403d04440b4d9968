title: Two unlike units in parallel, with pre-emptive resume priority in repair
parameters: {lambda1: 0.02, lambda2: 0.05, mu: 2, theta: 0.5}
clocks:
  g: erlang(2, mu)
  h: exponential(theta)
states:
  0: [up]
  1: [up, repair]
  2: [up, repair]
  3: {tags: [failed, repair], paused: g}
transitions:
  - {from: 0, to: 1, rate: lambda1, count: visit}
  - {from: 0, to: 2, rate: lambda2, count: visit}
  - {from: 1, to: 0, clock: h}
  - {from: 2, to: 0, clock: g}
  - {from: 1, to: 3, rate: lambda2}
  - {from: 2, to: 3, rate: lambda1}
  - {from: 3, to: 2, clock: h}
measures:
  MTSF: mtsf(failed)
  A: fraction(up)
  V: frequency(visit)
about:
  lambda1: failure rate of the priority unit
  lambda2: failure rate of the ordinary unit
  mu: rate of each stage of the ordinary unit's repair
  theta: repair rate of the priority unit
  g: repair time of the ordinary unit
  h: repair time of the priority unit
  up: a unit is operating
  repair: the repairer is busy
  failed: both units have failed
  visit: visits by the repairer
  MTSF: Mean time to system failure
  A: Availability
  V: Expected number of visits by the repairer
