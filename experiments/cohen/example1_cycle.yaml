# regression: quick
# The baseline for everything else in this folder: one trait value, so no mutation and no pattern.
description: Without evolution, predator and prey settle on a limit cycle.
source: Cohen (2003), Example 1 and Fig. 2

model:
  kind: pde         # without a space, this is an ODE
  parameters: {a: 1/3, b: 3, c: 0.2, beta1: 1.01, beta2: 0.02, mu1: 1, mu2: 0.02}
  species:
    u: {growth: beta1 - mu1*u - 3*a*v/(u + c)}   # prey, eaten by a predator that satiates
    v: {growth: beta2 - mu2*b*v/(3*u)}           # predator, limited by prey per head

start:
  densities: {u: 0.2, v: 0.35}

time: {end: 2000, method: rk4, step: 0.1}

record:
  means: {every: 0.25}
  fields: false

analysis:
  cycles: {}        # period, lag and range over the second half of the run

expect:
  cycles.u.0.period: {value: 81.075, within: 0.05}
  cycles.v.0.lag: {value: 39.53, within: 0.2}
  cycles.u.0.min: {value: 0.13067, within: 0.001}
  cycles.u.0.max: {value: 0.68067, within: 0.001}
  cycles.v.0.min: {value: 0.26229, within: 0.001}
  cycles.v.0.max: {value: 0.38215, within: 0.001}
  cycles.u.0.mean: {value: 0.42852, within: 0.001}
  cycles.v.0.mean: {value: 0.33184, within: 0.001}
  means.u.final: {value: 0.50496, within: 1e-4}
  means.v.final: {value: 0.36812, within: 1e-4}
