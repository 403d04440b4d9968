title: A semi-Markov model stated by its Laplace-Stieltjes kernels
parameters: {lambda: 0.1, nu: 0.3, p: 0.8}
clocks:
  g: erlang(2, 3)
  h: deterministic(4)
states:
  0: [up]
  1: [up, repair]
  2: [failed]
transitions:
  - {from: 0, to: 1, kernel: lambda/(s + lambda)}
  - {from: 1, to: 0, kernel: p*g(s + nu)}
  - {from: 1, to: 2, kernel: (1 - p)*g(s + nu) + nu*(1 - g(s + nu))/(s + nu), count: loss}
  - {from: 2, to: 0, kernel: h(s)}
measures:
  MTSF: mtsf(failed)
  A: fraction(up)
  B: fraction(repair)
  L: frequency(loss)
about:
  lambda: rate at which a fault occurs
  nu: failure rate of the system during a repair
  p: probability that a completed repair succeeds
  g: repair time
  h: replacement time
  up: the system is working
  repair: a fault is being repaired
  failed: the system has failed
  loss: losses of the system
  MTSF: Mean time to system failure
  A: Availability
  B: Busy period of the repairer
  L: Expected number of losses
