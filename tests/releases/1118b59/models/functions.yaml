title: Every function of an expression, in a rate, a tie and a measure
parameters: {a: 0.4, b: 3, p: 0.9, q: 1 - p, lambda: exp(-b)*sqrt(a), t: 2}
clocks: {g: "mixture(p, weibull(2, log(b)), q, deterministic(a))"}
states: {0: [up], 1: [up], 2: [failed]}
transitions:
  - {from: 0, to: 1, rate: lambda}
  - {from: 1, to: 0, clock: g}
  - {from: 1, to: 2, rate: q*log(b), restart: g}
  - {from: 2, to: 1, clock: g, count: mended}
measures:
  T: mtsf(failed, 1)
  Var: variance(failed)
  A: fraction(up)
  U: 1 - A
  F: 1 - reliability(failed, t)
  Down: 1 - probability(up, t)
  P: sqrt(time_in(up, t)) - count(mended, t) - frequency(mended)
