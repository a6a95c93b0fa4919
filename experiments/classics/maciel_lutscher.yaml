# Individuals at a border prefer the good patch, so the density jumps there. With a preference h the
# flux is -D h (n/h)_x. The growth rate solves k tan(k/2) = D_bad q tanh(3q/2)/h, with
# k^2 = 1 - rate and q^2 = (1 + rate)/D_bad. The steady mean is from SciPy's boundary-value solver.
description: A preference for good habitat at its borders speeds a population's growth.
source: after Maciel and Lutscher 2013

model:
  kind: pde
  parameters: {preference: 8, D_bad: 2}
  define:
    good: x < 1
    D: where(good, 1, D_bad)
    h: where(good, preference, 1)
  species:
    n: {rate: "n*where(good, 1 - n, -1) + ddx(D*h*ddx(n/h))"}

space: {size: [4], cells: [400], boundary: periodic}
start: {densities: {n: 0.01}}
time: {end: 40}

theory:
  persistence: {}

expect:
  theory.persistence.n.growth_rate: {value: 0.61934, within: 0.1%}
  means.n.final: {value: 0.231532, within: 0.1%}
