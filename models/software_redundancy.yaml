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
  g: exponential(alpha)
  f: exponential(theta)
  m: exponential(gamma)
  r: exponential(beta)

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

about:
  a: probability that a failure is in the hardware
  b: probability that a failure is in the software
  lambda1: hardware failure rate
  lambda2: software failure rate
  beta0: rate at which the hardware is taken for preventive maintenance
  alpha0: rate at which a hardware repair is given up for a replacement
  alpha: hardware repair rate
  theta: software upgrade rate
  gamma: rate at which preventive maintenance is completed
  beta: hardware replacement rate
  K0: revenue per unit of uptime
  K1: cost per unit time of hardware repair
  K2: cost per unit time of software upgrade
  K3: cost of each hardware repair
  K4: cost of each software upgrade
  K5: cost per unit time of preventive maintenance
  K6: cost of each preventive maintenance
  K7: cost per unit time of hardware replacement
  K8: cost of each hardware replacement
  g: hardware repair time
  f: software upgrade time
  m: preventive maintenance time
  r: hardware replacement time
  up: the system is working
  failed: the system is down
  repair: the hardware is under repair
  upgrade: the software is being upgraded
  maintenance: the hardware is under preventive maintenance
  replacement: the hardware is being replaced
  repaired: hardware repairs
  upgraded: software upgrades
  maintained: rounds of preventive maintenance
  replaced: hardware replacements
  MTSF: Mean time to system failure
  A0: Availability
  BH: Busy period of the server in hardware repair
  BS: Busy period of the server in software upgrade
  BPm: Busy period of the server in preventive maintenance
  BRp: Busy period of the server in hardware replacement
  NHR: Expected number of hardware repairs
  NSU: Expected number of software upgrades
  NHPm: Expected number of rounds of preventive maintenance
  NHRp: Expected number of hardware replacements
  P: Expected profit

# The paper plots these against the hardware failure rate, and swaps a and b. Its costs and a = 0.6 are kept;
# the other parameter values are ours.
studies:
  - plot: [MTSF, A0, P]
    vary: {lambda1: "0.01:0.1", a: [0.6, 0.4]}
