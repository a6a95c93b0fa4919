# The same growth and the same mean distance as in kot_laplace.yaml, but a tail that no exponential
# bounds. The front is about where R^t times the kernel reaches a given level, at a (t ln R)^2, so
# its speed rises by about 2 a ln(R)^2 in each generation. `analyze` warns that it has no one speed.
description: With a fat-tailed kernel the front accelerates.
source: after Kot, Lewis and van den Driessche 1996

model:
  kind: cml
  order: [grow, disperse]
  parameters: {R: 2, K: 1, a: 10/6}
  species:
    n:
      growth: R/(1 + (R - 1)*n/K)
      dispersal: {kernel: exp(-sqrt(distance/a))}

space: {size: [6000], cells: [6000]}
start:
  densities: {n: K*(x < 20)}
time: {end: 60}

theory:
  spreading: {}

expect:
  theory.spreading.0.accelerates: {value: true}
  front.type: {value: accelerating}
  # The mean over generations 30 to 60, from a direct sum with NumPy.
  front.speed: {value: 80.01, within: 2%}
