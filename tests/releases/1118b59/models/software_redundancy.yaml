title: Computer system with software redundancy and priority to hardware maintenance
source: Munday and Permila, 2025

parameters:
  a: 0.6
  b: 1 - a
  lambda1: 0.01
  lambda2: 0.02
  beta0: 0.005
  alpha0: 0.3
  alpha: 2
  theta: 5
  gamma: 4
  beta: 3
  K0: 15000
  K1: 1000
  K2: 700
  K3: 1500
  K4: 1200
  K5: 300
  K6: 600
  K7: 800
  K8: 1400

clocks:
  g: exponential(alpha)   # hardware repair
  f: exponential(theta)   # software up-gradation
  m: exponential(gamma)   # preventive maintenance
  r: exponential(beta)    # hardware replacement

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [up], label: "O, Scs"}
  1: {tags: [failed, repair], label: "HFUr, Scs"}
  2: {tags: [up, upgrade], label: "O, SFUg"}
  3: {tags: [failed, maintenance], label: "HFUPm, Scs"}
  4: {tags: [failed, maintenance], label: "HFUPm, SFWUg"}
  5: {tags: [failed, upgrade], label: "SFUG, SFWUg"}
  6: {tags: [failed, upgrade], label: "HFWr, SFUG"}
  7: {tags: [failed, replacement], label: "HFURp, Scs"}

transitions:
  - {from: 0, to: 1, rate: a*lambda1}
  - {from: 0, to: 2, rate: b*lambda2}
  - {from: 0, to: 3, rate: beta0}
  - {from: 1, to: 0, clock: g, count: repaired}
  - {from: 1, to: 7, rate: alpha0}
  - {from: 2, to: 0, clock: f, count: upgraded}
  - {from: 2, to: 4, rate: beta0}
  - {from: 2, to: 5, rate: b*lambda2}
  - {from: 2, to: 6, rate: a*lambda1}
  - {from: 3, to: 0, clock: m, count: maintained}
  - {from: 4, to: 2, clock: m, count: maintained}
  - {from: 5, to: 2, clock: f, count: upgraded}
  - {from: 6, to: 1, clock: f, count: upgraded}
  - {from: 7, to: 0, clock: r, count: replaced}

measures:
  MTSF: mtsf(failed)
  A0: fraction(up)
  BH: fraction(repair)
  BS: fraction(upgrade)
  BPm: fraction(maintenance)
  BRp: fraction(replacement)
  NHR: frequency(repaired)
  NSU: frequency(upgraded)
  NHPm: frequency(maintained)
  NHRp: frequency(replaced)
  P: K0*A0 - K1*BH - K2*BS - K5*BPm - K7*BRp - K3*NHR - K4*NSU - K6*NHPm - K8*NHRp

# The paper plots these against the hardware failure rate, and swaps a and b. Its costs and a = 0.6 are kept;
# the other parameter values are ours.
studies:
  - plot: [MTSF, A0, P]
    vary: {lambda1: "0.01:0.1", a: [0.6, 0.4]}
