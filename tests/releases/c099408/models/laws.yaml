title: Each kind of law and function that this release added
parameters: {a: 0.4, b: 3, q: 1 - a, lambda: exp(-b)*sqrt(a)*gamma(b)}
clocks:
  f: shifted(a, truncated_normal(b, 1))
  g: hazard(t, a*exp(a*t))
  h: mixture(0.5, loglogistic(b, log(b)), 0.5, density(t, a^2*t*exp(-a*t)))
states: {0: [up], 1: [up], 2: [failed], 3: [failed]}
transitions:
  - {from: 0, to: 1, clock: f}
  - {from: 1, to: 0, clock: g}
  - {from: 1, to: 2, rate: lambda}
  - {from: 2, to: 3, rate: q*b}
  - {from: 3, to: 0, clock: h}
measures: {T: mtsf(failed), A: fraction(up), D: fraction(up) - fraction(failed)}
about: {a: a rate, T: Mean life}
omit: [densities, D]
