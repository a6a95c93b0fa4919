# regression: quick
# The second case overshoots: immigrants from the large patch crowd the small one so much that its
# logistic growth turns negative. The model has then failed, and the orbit is reported, not clipped.
description: Unequal patches can calm each other, or drive the smaller one to a negative density.
source: Spatial models in ecology and evolution, computer project 13

model:
  kind: cml
  parameters: {r1: 1.5, r2: 2.2, K1: 1, K2: 2, m: 0.2}
  define:     # x is the patch: 0 or 1
    r: where(x == 0, r1, r2)
    K: where(x == 0, K1, K2)
  order: [grow, disperse]
  species:
    N:
      growth: 1 + r*(1 - N/K)
      dispersal: {fraction: m, kernel: ring, range: 1}

space: {size: [2], boundary: periodic}

theory:
  attractors:
    starts: {N: [0.5, 0.5]}   # remove this line for a grid of starts and the basins
    compare: {r1: 2.5, r2: 2.5, K2: 10, m: 0.3}

expect:
  # Alone, the second patch would cycle.
  theory.attractors.found.0.type: {value: fixed_point}
  theory.attractors.found.0.mean.N: {value: [1.143388, 1.881155], within: 1e-6}
  # The overshoot
  theory.attractors.compare.0.negative: {value: 1, within: 0}
  theory.attractors.compare.0.first_ending.generation: {value: 3}        # before dispersal
  theory.attractors.compare.0.first_ending.negative_census: {value: 6}   # immigrants hide it till then
