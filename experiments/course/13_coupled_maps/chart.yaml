# The bottom row, m = 0, is the single map. The fixed point is stable for a < 3 whatever m.
description: The kind of attractor over the plane of growth and coupling.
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
  attractor_chart:
    x: {parameter: a, range: [2.81, 3.99], points: 60}
    y: {parameter: m, range: [0, 0.3], points: 41}
    start_range: {u: [0, 1]}

expect:
  theory.attractor_chart.shares.fixed_point: {value: 10/60, within: 1e-9}   # the columns with a < 3
  theory.attractor_chart.shares.no_attractor: {value: 0, within: 0}
  theory.attractor_chart.shares.unsettled: {max: 0.01}
