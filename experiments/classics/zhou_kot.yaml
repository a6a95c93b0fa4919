# regression: quick
# The habitat is a formula of x - c*t, so persistence is found in the frame that moves with it.
# The references are from Gauss-Legendre quadrature of the integral operator in that frame.
description: The fastest shift of its habitat that a population with generations can keep pace with.
source: after Zhou and Kot 2011

model:
  kind: cml
  order: [grow, disperse]
  parameters: {R: 2, L: 60, sigma: 10, c: 8}
  species:
    n:
      growth: where(abs(x - c*t) < L/2, R/(1 + (R - 1)*n), 0)
      dispersal: {kernel: gaussian, range: sigma}

space: {size: [200], origin: [-100], cells: [200]}

theory:
  persistence: {}
  threshold: {parameter: c, quantity: persistence.n.growth_rate, range: [5, 15], points: 3}

expect:
  theory.persistence.n.multiplier: {value: 1.31939, within: 0.2%}
  theory.threshold.value: {value: 10.9286, within: 0.2%}
