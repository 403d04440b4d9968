title: Base transceiver system with hardware-based software faults and catastrophic failures
source: Kumar and Kapoor, 2013; Model II of Kapoor and Kumar, 2018

parameters:
  lambda1: 0.002
  lambda2: 0.006
  lambda3: 0.03
  lambda4: 0.02
  eta: 0.05
  delta1: 1.2
  a1: 0.4
  b1: 0.3
  c1: 0.2
  d1: 1 - a1 - b1 - c1
  a2: 0.45
  b2: 0.35
  c2: 1 - a2 - b2
  alpha1: 3
  alpha2: 4
  beta_h1: 0.4
  beta_h2: 0.7
  beta_h3: 0.5
  beta_h4: 0.8
  beta_s1: 0.9
  beta_s2: 1.4
  beta_cf: 0.25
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
  g_h3: exponential(beta_h3)
  g_h4: exponential(beta_h4)
  g_s1: exponential(beta_s1)
  g_s2: exponential(beta_s2)
  g_cf: exponential(beta_cf)

# The numbers and the symbols are the paper's. Our text lacks its figure, so we matched them by the transitions.
states:
  0: {tags: [normal], label: "O"}
  1: {tags: [failed, inspection], label: "F_i"}
  2: {tags: [degraded, inspection], label: "O_i"}
  3: {tags: [congested], label: "O_c"}
  4: {tags: [failed, repair], label: "F_hr"}
  5: {tags: [failed, repair], label: "F_hsr"}
  6: {tags: [failed, repair], label: "F_sr"}
  7: {tags: [failed, repair], label: "F_cf"}
  8: {tags: [degraded, repair], label: "O_hr"}
  9: {tags: [degraded, repair], label: "O_hsr"}
  10: {tags: [degraded, repair], label: "O_sr"}

transitions:
  - {from: 0, to: 1, rate: lambda1}
  - {from: 0, to: 2, rate: lambda2}
  - {from: 0, to: 3, rate: eta}
  - {from: 1, to: 4, clock: i1, prob: a1}
  - {from: 1, to: 5, clock: i1, prob: c1}
  - {from: 1, to: 6, clock: i1, prob: b1}
  - {from: 1, to: 7, clock: i1, prob: d1}
  - {from: 2, to: 8, clock: i2, prob: a2}
  - {from: 2, to: 9, clock: i2, prob: c2}
  - {from: 2, to: 10, clock: i2, prob: b2}
  - {from: 3, to: 0, rate: delta1}
  - {from: 4, to: 0, clock: g_h1}
  - {from: 4, to: 5, rate: lambda3}
  - {from: 5, to: 6, clock: g_h3}
  - {from: 6, to: 0, clock: g_s1}
  - {from: 7, to: 0, clock: g_cf}
  - {from: 8, to: 0, clock: g_h2}
  - {from: 8, to: 9, rate: lambda4}
  - {from: 9, to: 10, clock: g_h4}
  - {from: 10, to: 0, clock: g_s2}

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
  lambda3: rate at which a major hardware fault brings on a software fault
  lambda4: rate at which a minor hardware fault brings on a software fault
  eta: rate at which the network becomes congested
  delta1: rate at which congestion clears
  a1: probability that a major fault is in the hardware
  b1: probability that a major fault is in the software
  c1: probability that a major fault is a hardware-based software fault
  d1: probability that a major fault is catastrophic
  a2: probability that a minor fault is in the hardware
  b2: probability that a minor fault is in the software
  c2: probability that a minor fault is a hardware-based software fault
  alpha1: inspection rate of a major fault
  alpha2: inspection rate of a minor fault
  beta_h1: repair rate of a major hardware fault
  beta_h2: repair rate of a minor hardware fault
  beta_h3: repair rate of a major hardware-based software fault
  beta_h4: repair rate of a minor hardware-based software fault
  beta_s1: repair rate of a major software fault
  beta_s2: repair rate of a minor software fault
  beta_cf: repair rate of a catastrophic failure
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
  g_h3: repair time of a major hardware-based software fault
  g_h4: repair time of a minor hardware-based software fault
  g_s1: repair time of a major software fault
  g_s2: repair time of a minor software fault
  g_cf: repair time of a catastrophic failure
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

# The parameter values are ours, so the cut-offs differ from those that the papers print.
studies:
  # Kumar and Kapoor (2013), Figures 2 to 10
  - plot: T
    vary: {lambda1: "0.001:0.005", lambda4: [0.02, 0.5, 5]}
    set: {lambda2: 1, beta_h4: 0.2}
  - plot: UT
    vary: {lambda1: "0.001:0.01", lambda2: [0.002, 0.006, 0.01]}
  - plot: DT
    vary: {lambda2: "0.001:0.01", lambda4: [0.02, 0.5, 5]}
  - plot: CT
    vary: {eta: "0.01:0.1", delta1: [0.6, 1.2, 2.4]}
  - cutoff: P
    vary: {lambda2: "0.01:1", lambda4: [0.02, 0.5, 5]}
  - cutoff: P
    vary: {lambda1: "0.01:0.2", lambda3: [0.03, 0.5, 5]}
  - cutoff: P
    vary: {C1: "0:1000", C4: [150, 300, 450]}
    set: {lambda2: 0.5}
  - cutoff: P
    vary: {delta1: "0.02:0.3", C2: [50, 200, 350]}
  - cutoff: P
    vary: {C0: "500:1200", lambda4: [0.02, 0.5, 5]}
    set: {lambda2: 0.5}
  # Kapoor and Kumar (2018), Figures 3 to 8: Model II less Model I
  - plot: T
    against: bts_basic.yaml
    vary: {lambda1: "0.001:0.01", lambda4: [0.02, 0.5, 5]}
  - cutoff: UT
    against: bts_basic.yaml
    vary: {lambda1: "0.001:0.006", lambda3: [0.03, 0.1, 0.2]}
    set: {beta_h3: 5, beta_cf: 5}
  - plot: DT
    against: bts_basic.yaml
    vary: {lambda2: "0.001:0.01", lambda4: [0.02, 0.5, 5]}
  - plot: CT
    against: bts_basic.yaml
    vary: {eta: "0.01:0.1", delta1: [0.6, 1.2, 2.4]}
  - cutoff: P
    against: bts_basic.yaml
    vary: {lambda3: "0.001:0.04", lambda4: [0.02, 0.05, 0.08]}
    set: {beta_cf: 5, lambda1: 0.02, beta_h3: 0.6}
  - cutoff: P
    against: bts_basic.yaml
    vary: {beta_cf: "0.25:1", lambda1: [0.005, 0.01, 0.02]}
    set: {beta_h3: 2}
