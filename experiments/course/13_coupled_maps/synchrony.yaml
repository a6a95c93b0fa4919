# A difference between patches in step grows at the single map's exponent, lambda, plus
# log|1 - 2 m|. Synchrony is therefore stable above m = (1 - exp(-lambda))/2.
description: The more chaotic the patches, the more coupling it takes to keep them in step.
source: Spatial models in ecology and evolution, computer project 13

model:
  kind: cml
  parameters:
    a: 4      # 1 + r, the growth of a sparse population
    m: 0.3    # the share that moves to the other patch
  order: [grow, disperse]
  species:
    u:        # the scaled density r N/((1 + r) K)
      growth: a*(1 - u)
      dispersal: {fraction: m, kernel: ring, range: 1}

space: {size: [2], boundary: periodic}   # on a ring of two, both neighbours are the other patch

theory:
  synchronous_orbit: {}
  threshold: {parameter: m, quantity: synchronous_orbit.transverse_exponent, range: [0, 0.4], points: 3}

sweep:
  vary: {model.parameters.a: [3.7, 3.8, 3.9, 4]}

expect:
  theory.synchronous_orbit.lyapunov.0:
    - {where: {model.parameters.a: 3.7}, value: 0.355, within: 5e-3}
    - {where: {model.parameters.a: 3.8}, value: 0.432, within: 5e-3}
    - {where: {model.parameters.a: 3.9}, value: 0.496, within: 5e-3}
    - {where: {model.parameters.a: 4}, value: log(2), within: 5e-3}
  theory.threshold.value:
    - {where: {model.parameters.a: 3.7}, value: 0.149, within: 2e-3}
    - {where: {model.parameters.a: 3.8}, value: 0.175, within: 2e-3}
    - {where: {model.parameters.a: 3.9}, value: 0.196, within: 2e-3}
    - {where: {model.parameters.a: 4}, value: 0.25, within: 2e-3}
