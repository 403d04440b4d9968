title: A bank of pumps with cold spares and one repairer
sizes: {n: 2, r: 2}
parameters: {lambda: 0.05, mu: 1, C0: 1000, C1: 100, C2: 4}
clocks:
  g: erlang(2, mu)
variables:
  down: 0..r + 1
tags:
  up: down <= r
  repair: down > 0
  failed: down > r
events:
  - {when: up, rate: n*lambda, then: {down: down + 1}}
  - {when: repair, clock: g, then: {down: down - 1}}
measures:
  MTSF: mtsf(failed)
  A: fraction(up)
  B: fraction(repair)
  P: C0*A - C1*B - r*C2
about:
  n: number of pumps that must run
  r: number of cold spares
  down: number of pumps under repair or waiting for it
  lambda: failure rate of a running pump
  mu: rate of each stage of a repair
  C0: revenue per unit of up time
  C1: cost per unit time of the repairer's work
  C2: cost per unit time of holding a spare
  g: repair time
  up: enough pumps are running
  repair: the repairer is busy
  failed: too few pumps are left, and the rest are stopped
  MTSF: Mean time to system failure
  A: Availability
  B: Busy period of the repairer
  P: Expected profit
studies:
  - maximum: P
    vary: {r: "0:6", lambda: [0.05, 0.1]}
  - cutoff: A
    level: 0.999
    vary: {r: "0:6"}
  - table: MTSF
    vary: {r: "0:4", n: [1, 2, 3]}
