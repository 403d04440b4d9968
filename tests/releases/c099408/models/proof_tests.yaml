title: A shutdown valve with partial and full proof tests
parameters: {lambda1: 6e-7, lambda2: 4e-7, tau: 730}
clocks:
  g: deterministic(tau)
  h: deterministic(12*tau)
states:
  0: [up]
  1: [failed]
  2: [failed]
transitions:
  - {from: 0, to: 1, rate: lambda1}
  - {from: 0, to: 2, rate: lambda2}
  - {from: 1, to: 2, rate: lambda2}
  - {from: 0, to: 0, clock: g}
  - {from: 1, to: 0, clock: g}
  - {from: 2, to: 2, clock: g}
  - {from: 0, to: 0, clock: h}
  - {from: 1, to: 0, clock: h}
  - {from: 2, to: 0, clock: h}
measures:
  PFD: fraction(failed)
  F: frequency(failed)
about:
  lambda1: rate of the hidden failures that a partial test finds
  lambda2: rate of the hidden failures that only a full test finds
  tau: interval between partial tests, in hours
  g: time between partial tests
  h: time between full tests
  up: the valve would close on demand
  failed: the valve has a hidden failure
  PFD: Average probability of failure on demand
  F: Frequency of hidden failures
studies:
  - plot: PFD
    vary: {tau: "168:2190"}
