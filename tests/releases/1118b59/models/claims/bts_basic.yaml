# Kapoor and Kumar (2018), Model I, as printed in the text we have.
- {of: "p[0,1]", equals: lambda1/(lambda1 + lambda2 + eta)}
- {of: "p[1,4]", equals: a1*i1(0)}
- {of: "mu[3]", equals: 1/delta1}

- of: T
  note: N1 and D1
  equals: (mu[0] + p[0,2]*mu[2] + p[0,3]*mu[3] + p[0,2]*(p[2,6]*mu[6] + mu[8]*p[2,8] + p[2,7]*mu[7])) / p[0,1]
- of: UT
  note: N11 and D11
  equals: mu[0] / D11
  where:
    D11: mu[0] + p[0,1]*mu[1] + p[0,2]*mu[2] + p[0,3]*mu[3] + p[0,1]*p[1,4]*mu[4] + p[0,1]*p[1,5]*mu[5]
      + p[0,2]*p[2,6]*mu[6] + p[0,2]*p[2,7]*mu[7]
- of: DT
  note: N21
  equals: (p[0,2]*mu[2] + p[0,2]*p[2,6]*mu[6] + p[0,2]*p[2,7]*mu[7]) / D11
- of: CT
  note: N31
  equals: p[0,3]*mu[3] / D11
- of: BI
  note: N41
  equals: (p[0,1]*mu[1] + p[0,2]*mu[2]) / D11
- of: BR
  note: N51
  equals: (p[0,1]*p[1,4]*mu[4] + p[0,1]*p[1,5]*mu[5] + p[0,2]*p[2,6]*mu[6] + p[0,2]*p[2,7]*mu[7]) / D11
