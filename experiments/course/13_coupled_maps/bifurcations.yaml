# With b = 1 - 2 m and Q = a (a - 2), the out-of-phase 2-cycle is stable for
# sqrt(3/Q) < b < (3 + sqrt(9 + 8 Q))/(2 Q). The search finds these ends from the multipliers.
description: As coupling grows, chaos gives way to an out-of-phase cycle and then to synchrony.
source: Spatial models in ecology and evolution, computer project 13

model:
  kind: cml
  parameters:
    a: 4      # 1 + r, the growth of a sparse population
    m: 0.15   # the share that moves to the other patch
  order: [grow, disperse]
  species:
    u:        # the scaled density r N/((1 + r) K)
      growth: a*(1 - u)
      dispersal: {fraction: m, kernel: ring, range: 1}

space: {size: [2], boundary: periodic}   # on a ring of two, both neighbours are the other patch

theory:
  bifurcation_diagram: {parameter: m, range: [0, 0.4], points: 321, start_range: {u: [0, 1]}}
  periodic_orbits: {period: 2, synchrony: out_of_phase, start_range: {u: [0, 1]}}
  threshold:
    parameter: m
    quantity: periodic_orbits.found.0.multiplier
    level: 1
    range: [0.1, 0.22]

expect:
  theory.threshold.values: {value: [0.139250, 0.193814], within: 1e-5}
  theory.bifurcation_diagram.stretches.0.attractors: {value: ["chaos, unequal"]}
  theory.bifurcation_diagram.stretches.-1.attractors: {value: ["chaos, in phase"]}
  theory.bifurcation_diagram.stretches.-1.range: {value: [0.25, 0.4], within: 0.005}
