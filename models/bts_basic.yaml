title: Base transceiver system with hardware and software faults and congestion
source: Kapoor and Kumar, 2018, Model I

parameters:
  lambda1: 0.002
  lambda2: 0.006
  eta: 0.05
  delta1: 1.2
  a1: 0.6
  b1: 1 - a1
  a2: 0.55
  b2: 1 - a2
  alpha1: 3
  alpha2: 4
  beta_h1: 0.4
  beta_h2: 0.7
  beta_s1: 0.9
  beta_s2: 1.4
  C0: 900
  C1: 500
  C2: 300
  C3: 100
  C4: 250
  C: 600

clocks:
  i1: exponential(alpha1)
  i2: exponential(alpha2)
  g_h1: exponential(beta_h1)
  g_h2: exponential(beta_h2)
  g_s1: exponential(beta_s1)
  g_s2: exponential(beta_s2)

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [normal], label: "O"}
  1: {tags: [failed, inspection], label: "F_i"}
  2: {tags: [degraded, inspection], label: "O_i"}
  3: {tags: [congested], label: "O_c"}
  4: {tags: [failed, repair], label: "F_hr"}
  5: {tags: [failed, repair], label: "F_sr"}
  6: {tags: [degraded, repair], label: "O_hr"}
  7: {tags: [degraded, repair], label: "O_sr"}

transitions:
  - {from: 0, to: 1, rate: lambda1}
  - {from: 0, to: 2, rate: lambda2}
  - {from: 0, to: 3, rate: eta}
  - {from: 1, to: 4, clock: i1, prob: a1}
  - {from: 1, to: 5, clock: i1, prob: b1}
  - {from: 2, to: 6, clock: i2, prob: a2}
  - {from: 2, to: 7, clock: i2, prob: b2}
  - {from: 3, to: 0, rate: delta1}
  - {from: 4, to: 0, clock: g_h1}
  - {from: 5, to: 0, clock: g_s1}
  - {from: 6, to: 0, clock: g_h2}
  - {from: 7, to: 0, clock: g_s2}

measures:
  T: mtsf(failed)
  UT: fraction(normal)
  DT: fraction(degraded)
  CT: fraction(congested)
  BI: fraction(inspection)
  BR: fraction(repair)
  P: C0*UT + C1*DT + C2*CT - C3*BI - C4*BR - C

about:
  lambda1: rate at which major faults occur
  lambda2: rate at which minor faults occur
  eta: rate at which the network becomes congested
  delta1: rate at which congestion clears
  a1: probability that a major fault is in the hardware
  b1: probability that a major fault is in the software
  a2: probability that a minor fault is in the hardware
  b2: probability that a minor fault is in the software
  alpha1: inspection rate of a major fault
  alpha2: inspection rate of a minor fault
  beta_h1: repair rate of a major hardware fault
  beta_h2: repair rate of a minor hardware fault
  beta_s1: repair rate of a major software fault
  beta_s2: repair rate of a minor software fault
  C0: revenue per unit time of normal operation
  C1: revenue per unit time of degraded operation
  C2: revenue per unit time of congested operation
  C3: cost per unit time of inspection
  C4: cost per unit time of repair
  C: cost of installing the system
  i1: inspection time of a major fault
  i2: inspection time of a minor fault
  g_h1: repair time of a major hardware fault
  g_h2: repair time of a minor hardware fault
  g_s1: repair time of a major software fault
  g_s2: repair time of a minor software fault
  normal: the system works at full capacity
  degraded: the system works with a minor fault
  congested: calls are congested
  failed: the system has failed
  inspection: a fault is being inspected
  repair: a fault is being repaired
  T: Mean time to system failure
  UT: Expected uptime
  DT: Expected degradation time
  CT: Expected congestion time
  BI: Busy period of the repairer in inspection
  BR: Busy period of the repairer in repair
  P: Expected profit

# The paper studies this model only against Model II: see bts_catastrophic.yaml. The parameter values are ours.
studies:
  - plot: T
    vary: {lambda1: "0.001:0.01", lambda2: [0.006, 0.06, 0.2]}
  - cutoff: P
    vary: {lambda1: "0.001:0.5", eta: [0.05, 0.2, 0.4]}
