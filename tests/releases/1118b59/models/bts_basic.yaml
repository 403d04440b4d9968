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
  1: {tags: [failed, inspection], label: "Fi"}
  2: {tags: [degraded, inspection], label: "Oi"}
  3: {tags: [congested], label: "Oc"}
  4: {tags: [failed, repair], label: "Fhr"}
  5: {tags: [failed, repair], label: "Fsr"}
  6: {tags: [degraded, repair], label: "Ohr"}
  7: {tags: [degraded, repair], label: "Osr"}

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

# The paper studies this model only against Model II: see bts_catastrophic.yaml. The parameter values are ours.
studies:
  - plot: T
    vary: {lambda1: "0.001:0.01", lambda2: [0.006, 0.06, 0.2]}
  - cutoff: P
    vary: {lambda1: "0.001:0.5", eta: [0.05, 0.2, 0.4]}
