# Munday and Permila (2025), as printed in the text we have. The paper's primed mu_2 is m[2].
- of: p[0,1]
  equals: a*lambda1/L
  where:
    L: a*lambda1 + b*lambda2 + beta0
- {of: "p[0,2]", equals: b*lambda2/L}
- {of: "p[0,3]", equals: beta0/L}
- {of: "p[1,0]", equals: alpha/(alpha0 + alpha)}
- {of: "p[1,7]", equals: alpha0/(alpha0 + alpha)}
- {of: "p[2,0]", equals: f(L)}
- {of: "p[2,4]", equals: beta0/L*(1 - f(L))}
- {of: "p[2,5]", equals: b*lambda2/L*(1 - f(L))}
- {of: "p[2,1;6]", equals: a*lambda1/L*(1 - f(L))}
- {of: "p[2,2;5]", equals: b*lambda2/L*(1 - f(L))}
- {of: "mu[0]", note: section III, equals: 1/L}
- {of: "mu[1]", note: section III, equals: 1/alpha0}
- {of: "mu[2]", note: section III, equals: 1/(L + theta)}

- of: MTSF
  note: equation 3
  equals: (mu[0] + p[0,2]*mu[2]) / (1 - p[0,2]*p[2,0])

- of: A0
  note: equation 6
  equals: N2/D2
  where:
    X: 1 - p[2,2;5] - p[2,4]
    N2: X*mu[0] + p[0,2]*mu[2]
    D2: X*mu[0] + (p[2,1;6] + p[0,1]*p[2,0])*mu[1] + p[0,2]*m[2] + p[0,3]*X*mu[3] + p[0,2]*p[2,4]*mu[4]
      + (p[0,1]*X + p[0,2])*p[1,7]*mu[7]

# From here on D2 is the corrected one, so that each numerator is judged alone.
- of: A0
  note: N2, over the corrected D2
  equals: N2/D2
  where:
    D2: X*mu[0] + (p[0,1]*X + p[0,2]*p[2,1;6])*(mu[1] + p[1,7]*mu[7]) + p[0,2]*m[2] + p[0,3]*X*mu[3]
      + p[0,2]*p[2,4]*mu[4]

- of: BH
  note: section VI
  equals: (p[0,1]*X + p[0,2]*p[2,1;6])*mu[1] / D2
- of: BS
  note: section VI
  equals: p[0,2]*mu[2] / D2
- of: BPm
  note: section VI
  equals: (p[0,3]*X*mu[3] + p[0,2]*p[2,4]*mu[4]) / D2
- of: BRp
  note: section VI
  equals: (p[0,1]*X + p[0,2]*p[2,1;6])*p[1,7]*mu[7] / D2
- of: NHR
  note: equation 18
  equals: p[1,0]*(p[0,1]*X - p[0,2]*p[2,1;6]) / D2
- of: NSU
  note: equation 21
  equals: p[0,2]*(p[2,0] + p[2,1;6] + p[2,2;5]) / D2
- of: NHPm
  note: equation 24
  equals: (p[0,2]*p[2,4] + p[0,3]*X) / D2
- of: NHRp
  note: equation 27
  equals: (p[0,1]*p[1,7]*X + p[0,2]*p[1,7]*p[2,1;6]) / D2
