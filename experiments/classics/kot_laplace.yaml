# regression: quick
# Beverton-Holt growth, and then dispersal by a kernel. The speed is the least value of
# ln(R M(s))/s, where M(s) = 1/(1 - (s b)^2) is the moment generating function of the Laplace kernel.
# The reference values are from minimising that with SciPy.
description: An integrodifference equation with a Laplace kernel spreads at a constant speed.
source: after Kot, Lewis and van den Driessche 1996

model:
  kind: cml
  order: [grow, disperse]
  parameters: {R: 2, K: 1, b: 10}  # b is the mean distance moved
  species:
    n:
      growth: R/(1 + (R - 1)*n/K)
      dispersal: {kernel: exponential, range: b}

space: {size: [3000], cells: [3000]}
start:
  densities: {n: K*(x < 20)}
time: {end: 120}

theory:
  spreading: {}

expect:
  theory.spreading.0.speed: {value: 18.98985, within: 0.001%}
  theory.spreading.0.elasticities.b: {value: 1, within: 1e-4}
  theory.spreading.0.elasticities.R: {value: 0.87245, within: 1e-4}
  theory.spreading.0.elasticities.K: {value: 0, within: 1e-4}
  front.type: {value: pulled}
  front.speed: {value: 18.98985, within: 2%}
  front.limit_speed: {value: 18.98985, within: 0.5%}
