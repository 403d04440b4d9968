# Bashir, Joorel and Kour (2016), as printed in the text we have. The paper's Psi_i is mu[i].
- {of: "p[0,1]", equals: lambda1/(lambda1 + lambda)}
- {of: "p[1,0]", equals: lambda2/(lambda2 + lambda)}
- {of: "p[2,4]", equals: p1}
- {of: "p[3,9]", equals: r2}
- {of: "mu[2]", equals: 1/lambda3}
- {of: "mu[4]", equals: mean(f)}

- of: MTSF
  note: section 5
  equals: (mu[0] + p[0,1]*mu[1]) / (1 - p[0,1]*p[1,0])
- of: MTSF
  note: section 5, in the rates
  equals: (lambda2 + lambda + lambda1) / ((lambda1 + lambda)*(lambda2 + lambda) - lambda1*lambda2)
- of: A0
  note: section 6
  equals: lambda3*(lambda1 + lambda2) / D2
  where:
    D2: (lambda3 + lambda)*(lambda1 + lambda2) + lambda3*lambda*(lambda2*mean(f) + lambda1*mean(g))
- of: B0
  note: section 7
  equals: lambda3*lambda*(lambda2*mean(f) + lambda1*mean(g)) / D2
- of: V0
  note: section 8
  equals: lambda3*lambda*(lambda1 + lambda2) / D2
