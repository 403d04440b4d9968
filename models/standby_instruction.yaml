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
  g1: exponential(alpha1)
  i: exponential(gamma)
  g2: exponential(alpha2)

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [up], label: "O, CS"}
  1: {tags: [up, repair], label: "F_bi, O"}
  2: {tags: [up, instruction], label: "F_Ia, O"}
  3: {tags: [failed, repair], label: "F_BI, F_wbi"}
  4: {tags: [up, repair], label: "F_ai, O"}
  5: {tags: [failed, instruction], label: "F_Ip, F_wbi"}
  6: {tags: [failed, instruction], label: "F_Ia, F_wbi"}
  7: {tags: [failed, repair], label: "F_AI, F_wbi"}
  8: {tags: [failed, repair], label: "F_ai, F_wbi"}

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

about:
  lambda: failure rate of the operating unit
  p: probability that the repairer succeeds without instruction
  q: probability that the repairer needs instruction
  alpha1: repair rate before instruction
  alpha2: repair rate after instruction
  gamma: rate at which instruction is completed
  C0: revenue per unit of uptime
  C1: cost per unit time of repair
  C2: cost per unit time of instruction
  C3: cost of a visit by the expert
  g1: repair time before instruction
  i: instruction time
  g2: repair time after instruction
  up: the system is working
  failed: both units have failed
  repair: the repairer is at work on a unit
  instruction: the expert is instructing the repairer
  visit: visits by the expert
  T0: Mean time to system failure
  T1: Mean time to system failure from state 1
  A0: Availability
  U0: Unavailability
  Br: Busy period of the repairer
  Bi: Busy period of the expert
  V0: Expected number of visits by the expert
  P: Expected profit

# The paper tabulates and plots the MTSF from both starts against lambda. The parameter values are ours.
studies:
  - table: T0
    vary: {lambda: "0.0125:0.0205:9", p: [0.75, 0.5, 0.25]}
  - table: T1
    vary: {lambda: "0.0125:0.0205:9", p: [0.75, 0.5, 0.25]}
  - plot: [T0, T1]
    vary: {lambda: "0.0125:0.0205", p: [0.75, 0.5, 0.25]}
