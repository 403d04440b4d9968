title: Single unit with controlled and uncontrolled demand and inspection
source: Bashir, Joorel and Kour, 2016

parameters:
  lambda: 0.04
  lambda1: 0.3
  lambda2: 0.5
  lambda3: 1.5
  p1: 0.5
  q1: 0.3
  r1: 1 - p1 - q1
  p2: 0.2
  q2: 0.45
  r2: 1 - p2 - q2
  gamma1: 0.6
  gamma2: 0.9
  K0: 1000
  K1: 300
  K2: 100

clocks:
  f: exponential(gamma1)
  g: exponential(gamma2)

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [up], label: "A_0"}
  1: {tags: [up], label: "A_1"}
  2: {tags: [failed], label: "A_f0"}
  3: {tags: [failed], label: "A_f1"}
  4: {tags: [failed, repair], label: "A_cr1"}
  5: {tags: [failed, repair], label: "A_cr2"}
  6: {tags: [failed, repair], label: "A_cr3"}
  7: {tags: [failed, repair], label: "A_ucr1"}
  8: {tags: [failed, repair], label: "A_ucr2"}
  9: {tags: [failed, repair], label: "A_ucr3"}

transitions:
  - {from: 0, to: 1, rate: lambda1}
  - {from: 0, to: 2, rate: lambda, count: visit}
  - {from: 1, to: 0, rate: lambda2}
  - {from: 1, to: 3, rate: lambda, count: visit}
  - {from: 2, to: 4, rate: p1*lambda3}
  - {from: 2, to: 5, rate: q1*lambda3}
  - {from: 2, to: 6, rate: r1*lambda3}
  - {from: 3, to: 7, rate: p2*lambda3}
  - {from: 3, to: 8, rate: q2*lambda3}
  - {from: 3, to: 9, rate: r2*lambda3}
  - {from: 4, to: 0, clock: f}
  - {from: 5, to: 0, clock: f}
  - {from: 6, to: 0, clock: f}
  - {from: 7, to: 1, clock: g}
  - {from: 8, to: 1, clock: g}
  - {from: 9, to: 1, clock: g}

measures:
  MTSF: mtsf(failed)
  A0: fraction(up)
  B0: fraction(repair)
  V0: frequency(visit)
  P: K0*A0 - K1*B0 - K2*V0

about:
  lambda: failure rate of the unit
  lambda1: rate at which demand rises above production
  lambda2: rate at which demand comes back under control
  lambda3: inspection rate of the failed unit
  p1: probability that a failure under controlled demand is due to poor design
  q1: probability that a failure under controlled demand is due to unsuitable material
  r1: probability that a failure under controlled demand is due to human error
  p2: probability that a failure under uncontrolled demand is due to poor design
  q2: probability that a failure under uncontrolled demand is due to unsuitable material
  r2: probability that a failure under uncontrolled demand is due to human error
  gamma1: repair rate under controlled demand
  gamma2: repair rate under uncontrolled demand
  K0: revenue per unit of uptime
  K1: cost per unit time of repair
  K2: cost of a visit by the repairer
  f: repair time under controlled demand
  g: repair time under uncontrolled demand
  up: the unit is working
  failed: the unit has failed
  repair: the unit is under repair
  visit: visits by the repairer
  MTSF: Mean time to system failure
  A0: Availability
  B0: Busy period of the repairer
  V0: Expected number of visits by the repairer
  P: Expected profit

# The paper plots these against a failure rate and a repair rate. The parameter values are ours.
studies:
  - plot: MTSF
    vary: {lambda: "0.01:0.1"}
  - plot: [A0, P]
    vary: {lambda: "0.01:0.1", gamma1: [0.3, 0.6, 1.2]}
  - plot: [MTSF, A0, P]
    vary: {gamma1: "0.2:2", lambda: [0.02, 0.04, 0.08]}
