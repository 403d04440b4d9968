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
  f: exponential(gamma1)   # repair, demand controlled
  g: exponential(gamma2)   # repair, demand uncontrolled

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [up], label: "A0"}
  1: {tags: [up], label: "A1"}
  2: {tags: [failed], label: "Af0"}
  3: {tags: [failed], label: "Af1"}
  4: {tags: [failed, repair], label: "Acr1"}
  5: {tags: [failed, repair], label: "Acr2"}
  6: {tags: [failed, repair], label: "Acr3"}
  7: {tags: [failed, repair], label: "Aucr1"}
  8: {tags: [failed, repair], label: "Aucr2"}
  9: {tags: [failed, repair], label: "Aucr3"}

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

# The paper plots these against a failure rate and a repair rate. The parameter values are ours.
studies:
  - plot: MTSF
    vary: {lambda: "0.01:0.1"}
  - plot: [A0, P]
    vary: {lambda: "0.01:0.1", gamma1: [0.3, 0.6, 1.2]}
  - plot: [MTSF, A0, P]
    vary: {gamma1: "0.2:2", lambda: [0.02, 0.04, 0.08]}
