# regression: quick
# Alone, each patch cycles, and two patches can do so in any phase. Weak coupling keeps these
# combinations, each with its own basin; stronger coupling leaves only the one in phase.
description: Two weakly coupled patches cycle in phase or out of phase, depending on the start.
source: Spatial models in ecology and evolution, computer project 13

model:
  kind: cml
  parameters:
    a: 3.2    # 1 + r, the growth of a sparse population
    m: 0.02   # the share that moves to the other patch
  order: [grow, disperse]
  species:
    u:        # the scaled density r N/((1 + r) K)
      growth: a*(1 - u)
      dispersal: {fraction: m, kernel: ring, range: 1}

space: {size: [2], boundary: periodic}   # on a ring of two, both neighbours are the other patch

theory:
  attractors:
    start_range: {u: [0, 1]}
    grid: 100
    compare:
      - {a: 3.2, m: 0}
      - {a: 3.2, m: 0.1}
      - {a: 2.8, m: 0.1}
      - {a: 3.5, m: 0.05}
      - {a: 3.5, m: 0}

expect:
  # a = 3.2, m = 0.02
  theory.attractors.count: {value: 2}
  theory.attractors.found.0.synchrony: {value: in_phase}
  theory.attractors.found.0.points.u: {value: [[0.799455, 0.799455], [0.513045, 0.513045]], within: 1e-6}
  theory.attractors.found.0.lyapunov: {value: [-0.91629, -0.95711], within: 2e-3}
  theory.attractors.found.0.share: {value: 0.58, within: 0.02}
  theory.attractors.found.1.synchrony: {value: out_of_phase}
  theory.attractors.found.1.points.u: {value: [[0.790809, 0.534712], [0.534712, 0.790809]], within: 1e-6}
  theory.attractors.found.1.lyapunov: {value: [-0.42893, -0.49505], within: 2e-3}
  theory.attractors.found.1.share: {value: 0.42, within: 0.02}
  # a = 3.2, m = 0
  theory.attractors.compare.0.count: {value: 2}
  theory.attractors.compare.0.found.0.synchrony: {value: in_phase}
  theory.attractors.compare.0.found.0.period: {value: 2}
  theory.attractors.compare.0.found.1.synchrony: {value: out_of_phase}
  theory.attractors.compare.0.found.1.period: {value: 2}
  # a = 3.2, m = 0.1
  theory.attractors.compare.1.count: {value: 1}
  theory.attractors.compare.1.found.0.synchrony: {value: in_phase}
  theory.attractors.compare.1.found.0.period: {value: 2}
  # a = 2.8, m = 0.1
  theory.attractors.compare.2.found.0.type: {value: fixed_point}
  theory.attractors.compare.2.found.0.mean.u: {value: [1 - 1/2.8, 1 - 1/2.8], within: 1e-6}
  theory.attractors.compare.2.found.0.lyapunov: {value: [-0.22314, -0.44629], within: 2e-3}
  # a = 3.5, m = 0.05
  theory.attractors.compare.3.found.0.period: {value: 4}
  theory.attractors.compare.3.found.0.synchrony: {value: in_phase}
  theory.attractors.compare.3.found.0.share: {value: 0.61, within: 0.02}
  theory.attractors.compare.3.found.1.period: {value: 2}
  theory.attractors.compare.3.found.1.synchrony: {value: out_of_phase}
  theory.attractors.compare.3.found.1.share: {value: 0.39, within: 0.02}
  # a = 3.5, m = 0: two 4-cycles can be shifted by 0, 1, 2 or 3 generations
  theory.attractors.compare.4.count: {value: 4}
