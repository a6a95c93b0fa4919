# regression: quick
# The cycle is stable while 1 - 2 m is above sqrt(3/(a (a - 2))).
description: The out-of-phase 2-cycle survives weak coupling only.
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
  bifurcation_diagram: {parameter: m, range: [0, 0.1], points: 101, grid: 12, start_range: {u: [0, 1]}}
  periodic_orbits: {period: 2, synchrony: out_of_phase, start_range: {u: [0, 1]}}
  threshold:
    parameter: m
    quantity: periodic_orbits.found.0.multiplier
    level: 1
    range: [0, 0.07]

expect:
  theory.threshold.values: {value: [0.058058], within: 1e-5}
  theory.bifurcation_diagram.stretches.0.attractors:
    value: ["2-cycle, in phase", "2-cycle, out of phase"]
  theory.bifurcation_diagram.stretches.1.attractors: {value: ["2-cycle, in phase"]}
