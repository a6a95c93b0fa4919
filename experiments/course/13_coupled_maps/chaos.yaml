# A Lyapunov exponent is the growth rate of a small change in the start. The largest is above 0
# for chaos, 0 for a quasi-periodic orbit, and below 0 for a cycle.
description: Coupling turns two chaotic patches quasi-periodic, periodic, and at last synchronous.
source: Spatial models in ecology and evolution, computer project 13

model:
  kind: cml
  parameters:
    a: 4      # 1 + r, the growth of a sparse population
    m: 0      # the share that moves to the other patch
  order: [grow, disperse]
  species:
    u:        # the scaled density r N/((1 + r) K)
      growth: a*(1 - u)
      dispersal: {fraction: m, kernel: ring, range: 1}

space: {size: [2], boundary: periodic}   # on a ring of two, both neighbours are the other patch

theory:
  attractors:
    start_range: {u: [0, 1]}
    compare: [{m: 0.05}, {m: 0.13}, {m: 0.15}, {m: 0.2}, {m: 0.3}]

expect:
  # m = 0
  theory.attractors.found.0.lyapunov: {value: [log(2), log(2)], within: 0.01}
  # m = 0.05
  theory.attractors.compare.0.found.0.type: {value: chaos}
  theory.attractors.compare.0.found.0.lyapunov: {value: [0.529, 0.472], within: 0.01}
  # m = 0.13
  theory.attractors.compare.1.found.0.type: {value: quasi_periodic}
  theory.attractors.compare.1.found.0.lyapunov: {value: [0, -0.225], within: 0.01}
  # m = 0.15
  theory.attractors.compare.2.found.0.period: {value: 2}
  theory.attractors.compare.2.found.0.lyapunov: {value: [-0.149, -0.149], within: 0.01}
  # m = 0.2
  theory.attractors.compare.3.found.0.type: {value: chaos}
  theory.attractors.compare.3.found.0.synchrony: {value: unequal}
  theory.attractors.compare.3.found.0.lyapunov: {value: [0.46, 0.12], within: 0.02}
  # m = 0.3
  theory.attractors.compare.4.found.0.type: {value: chaos}
  theory.attractors.compare.4.found.0.synchrony: {value: in_phase}
  theory.attractors.compare.4.found.0.lyapunov: {value: [log(2), log(0.8)], within: 0.02}
