# Bhawana and Kumar, as printed in the text we have. The paper's k1 is m[1].
# That text shows the way through state 3 as (2) from equation 32 on; it is read here as 3, as in equations 1-14.
- {of: "p[0,1]", equals: 1}
- {of: "p[1,0]", equals: p*g1(lambda)}
- {of: "p[1,2]", equals: q*g1(lambda)}
- {of: "p[1,3]", equals: 1 - g1(lambda)}
- {of: "p[1,6;3]", equals: q*(1 - g1(lambda))}
- {of: "p[1,1;3]", equals: p*(1 - g1(lambda))}
- {of: "p[2,4]", equals: i(lambda)}
- {of: "p[2,8;5]", equals: 1 - i(lambda)}
- {of: "p[4,0]", equals: g2(lambda)}
- {of: "p[4,1;7]", equals: 1 - g2(lambda)}
- {of: "mu[0]", note: equation 20, equals: 1/lambda}
- {of: "mu[1]", note: equation 20, equals: (1 - g1(lambda))/lambda}
- {of: "mu[2]", note: equation 20, equals: (1 - i(lambda))/lambda}
- {of: "mu[4]", note: equation 20, equals: (1 - g2(lambda))/lambda}
- {of: "mu[6]", note: equation 20, equals: mean(i)}
- {of: "mu[8]", note: equation 20, equals: mean(g2)}

- of: T0
  note: equations 29 and 30
  equals: N/D
  where:
    N: mu[0] + mu[1] + p[1,2]*mu[2] - p[1,2]*p[2,4] + p[1,2]*p[2,4]*mu[4]
    D: p[0,1] - p[1,0] - p[1,2]*p[2,4]*p[4,0]

- of: A0
  note: equations 40 and 41
  equals: N1/D1
  where:
    N1: mu[0]*(1 - p[1,2]*p[2,8;5] - p[1,6;3] - p[1,1;3] - p[1,2]*p[2,4]*p[4,1;7])
      + mu[1] + mu[2]*p[1,2] + mu[4]*p[1,2]*p[2,4]
    D1: mu[0]*(p[1,0] + p[1,2]*p[2,4]*p[4,0]) + m[1] + mu[2]*p[1,2] + mu[4]*p[1,2]*p[2,4]
      + mu[8]*(p[1,2]*p[2,8;5] + 2*p[1,6;3])

# From here on D1 is the corrected one, so that each numerator is judged alone.
- of: A0
  note: equation 40, over the corrected D1
  equals: N1/D1
  where:
    D1: mu[0]*(p[1,0] + p[1,2]*p[2,4]*p[4,0]) + m[1] + (p[1,2] + p[1,6;3])*(mu[6] + mu[8])

- of: Br
  note: equation 51
  equals: (mu[4]*(p[1,2]*p[2,8;5] + p[1,6;3] + p[1,2]*p[2,4]) + m[1]) / D1

- of: Bi
  note: equation 61
  equals: mu[2]*(p[1,2] + p[1,6;3]) / D1

- of: V0
  note: equation 69
  equals: (p[1,2] + p[1,6;3]) / D1
