# regression: quick
description: Trees grow, lightning strikes, and fire spreads to neighbouring trees.
source: Drossel and Schwabl (1992), Self-organized critical forest-fire model

model:
  kind: automaton
  update: synchronous   # all sites at once, so each rate is a probability for one step
  parameters: {growth: 0.02, lightning: 0.00001}
  species:
    tree: {}
    fire: {death: 1}   # it burns for one step
  transitions:
    - {from: empty, to: tree, rate: growth}
    - from: tree
      to: fire
      rate: where(neighbours(fire) > 0, 1, lightning)

space: {size: [200, 200], boundary: periodic}

start:
  densities: {tree: 0.4, fire: 0}

time: {end: 3000}

record:
  fields: {every: 100}

theory:
  mean_field: {}   # without clumps, fire finds trees more easily, and holds them near 1/4

# The simulated values are those of a separate NumPy program with the same rules.
expect:
  means.tree.average: {value: 0.4346, within: 0.006}
  # In the long run as many trees burn as grow.
  means.fire.average: {value: growth*(1 - 0.4346)/(1 + growth), within: 2%}
  theory.mean_field.densities.tree: {min: 0.25, max: 0.26}
