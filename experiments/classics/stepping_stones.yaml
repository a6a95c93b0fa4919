# The share p of an advantageous allele in a row of demes of N, with Wright-Fisher sampling. The
# expected speed is the mean of 24 separate NumPy runs of 20,000 generations (standard error 0.0003).
# Without sampling it would be 0.198: drift ends the thin leading edge that pulls the front.
description: Genetic drift slows the wave of an advantageous gene by a fifth in demes of 100.
source: after Kimura and Weiss 1964

model:
  kind: cml
  parameters: {N: 100, s: 0.1, m: 0.2}
  species:
    p:
      next: binomial(N, p + s*p*(1 - p))/N
      dispersal: {fraction: m, kernel: ring, range: 1}

space: {size: [4000]}
start:
  densities: {p: x < 20}
time: {end: 20000}

analysis:
  front: {level: 0.5}

expect:
  front.speed: {value: 0.1551, within: 0.006}
