title: Two-unit cold standby with instruction by an expert
source: Bhawana and Kumar, Stochastic Modelling and Computational Sciences

parameters:
  lambda: 0.05
  p: 0.75
  q: 1 - p
  alpha1: 0.5
  alpha2: 0.8
  gamma: 2
  C0: 1000
  C1: 100
  C2: 200
  C3: 50

clocks:
  g1: exponential(alpha1)   # repair before instruction
  i: exponential(gamma)     # instruction
  g2: exponential(alpha2)   # repair after instruction

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [up], label: "O, CS"}
  1: {tags: [up, repair], label: "Fbi, O"}
  2: {tags: [up, instruction], label: "FIa, O"}
  3: {tags: [failed, repair], label: "FBI, Fwbi"}
  4: {tags: [up, repair], label: "Fai, O"}
  5: {tags: [failed, instruction], label: "FIp, Fwbi"}
  6: {tags: [failed, instruction], label: "FIa, Fwbi"}
  7: {tags: [failed, repair], label: "FAI, Fwbi"}
  8: {tags: [failed, repair], label: "Fai, Fwbi"}

transitions:
  - {from: 0, to: 1, rate: lambda}
  - {from: 1, to: 0, clock: g1, prob: p}
  - {from: 1, to: 2, clock: g1, prob: q, count: visit}
  - {from: 1, to: 3, rate: lambda}
  - {from: 3, to: 1, clock: g1, prob: p}
  - {from: 3, to: 6, clock: g1, prob: q, count: visit}
  - {from: 2, to: 4, clock: i}
  - {from: 2, to: 5, rate: lambda}
  - {from: 5, to: 8, clock: i}
  - {from: 4, to: 0, clock: g2}
  - {from: 4, to: 7, rate: lambda}
  - {from: 7, to: 1, clock: g2}
  - {from: 6, to: 8, clock: i}
  - {from: 8, to: 1, clock: g2}

measures:
  T0: mtsf(failed)
  T1: mtsf(failed, 1)
  A0: fraction(up)
  U0: fraction(failed)
  Br: fraction(repair)
  Bi: fraction(instruction)
  V0: frequency(visit)
  P: C0*A0 - C1*Br - C2*Bi - C3*V0

# The paper tabulates and plots the MTSF from both starts against lambda. The parameter values are ours.
studies:
  - table: T0
    vary: {lambda: "0.0125:0.0205:9", p: [0.75, 0.5, 0.25]}
  - table: T1
    vary: {lambda: "0.0125:0.0205:9", p: [0.75, 0.5, 0.25]}
  - plot: [T0, T1]
    vary: {lambda: "0.0125:0.0205", p: [0.75, 0.5, 0.25]}
