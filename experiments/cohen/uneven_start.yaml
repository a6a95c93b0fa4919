# regression: quick
# The smooth regime: cells are 8 trait steps wide. The pattern is a true solution, but an unstable
# one. It lasts only because this grid cannot hold the short waves that would break it up, as
# `theory.floquet` reports. uneven_start_resolved.yaml is the same run on a grid that can.
description: An uneven start leaves each trait value on the same cycle, each with its own phase.
source: Cohen (2003), eq. 9 and Figs. 4 to 7

model:
  kind: pde
  parameters:
    a: 1/3          # the most that a predator eats
    b: 3            # conversion of prey into predators
    c: 0.2          # the prey density that half satiates a predator
    beta1: 1.01     # prey births
    beta2: 0.02     # predator births
    mu1: 1          # prey crowding
    mu2: 0.02       # predator crowding
    eta: 0.01       # the share of newborns that mutate, each way
    dx: 0.001       # the size of a mutation and the reach of predation: not the cell size
  define:
    # Prey of one trait value compete only with each other.
    crowding: mu1*u
  species:
    # 3*z + dx^2*lap(z) is z summed over a trait value and its two neighbours.
    u:              # prey
      growth: beta1 - crowding - a*(3*v + dx^2*lap(v))/(u + c)
      diffusion: eta*beta1*dx^2
    v:              # predator
      growth: beta2 - mu2*b*v/(3*u + dx^2*lap(u))
      diffusion: eta*beta2*dx^2

space: {size: [pi], cells: [400], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2 + 0.05*cos(2*x), v: 0.35 + 0.08*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 2.5}
  probes: {every: 0.5, at: [[0], [pi/4], [pi/2]]}

theory:
  floquet: {}

analysis:
  traits:
    wiggle: 0.001                  # smaller rises and falls are not counted as types
    sections: [500, 1940, 1945, 1950, 1970, 2000]   # the paper reads time as calendar years
    at: [0, pi/4, pi/2]
    after: 1900

expect:
  theory.floquet.grid.verdict: {value: too_coarse}
  traits.u.final.regime: {value: smooth}
  cycles.u.0.period: {value: 81.075, within: 0.05}
  cycles.v.0.lag: {value: 39.5, within: 0.2}
  cycles.u.1.period: {value: 81.075, within: 0.05}
  cycles.v.1.lag: {value: 39.5, within: 0.2}
  cycles.u.2.period: {value: 81.075, within: 0.05}
  cycles.v.2.lag: {value: 39.5, within: 0.2}
  traits.u.sections.0.values: {value: [0.42945, 0.17103, 0.67660], within: 0.002}
  traits.u.sections.0.mean: {value: 0.49969, within: 0.002}
  traits.u.sections.0.types: {value: 11}
  traits.v.sections.0.values: {value: [0.38009, 0.26630, 0.28479], within: 0.002}
  traits.v.sections.0.mean: {value: 0.33002, within: 0.002}
  traits.v.sections.0.types: {value: 9}
  traits.u.sections.1.values: {value: [0.59362, 0.28104, 0.13866], within: 0.002}
  traits.u.sections.1.mean: {value: 0.33669, within: 0.002}
  traits.u.sections.1.types: {value: 9}
  traits.v.sections.1.values: {value: [0.34007, 0.37276, 0.30970], within: 0.002}
  traits.v.sections.1.mean: {value: 0.32777, within: 0.002}
  traits.v.sections.1.types: {value: 7}
  traits.u.sections.1.maxima: {value: 5, published: roughly 4}
  traits.u.sections.3.values: {value: [0.51539, 0.15572, 0.26647], within: 0.002}
  traits.u.sections.3.mean: {value: 0.40813, within: 0.002}
  traits.u.sections.3.types: {value: 7}
  traits.v.sections.3.values: {value: [0.36562, 0.32576, 0.26230], within: 0.002}
  traits.v.sections.3.mean: {value: 0.31946, within: 0.002}
  traits.v.sections.3.types: {value: 9}
  traits.u.final.values: {value: [0.59561, 0.50454, 0.38687], within: 0.002}
  traits.u.final.mean: {value: 0.50309, within: 0.002}
  traits.u.final.types: {value: 7}
  traits.v.final.values: {value: [0.27265, 0.36822, 0.38213], within: 0.002}
  traits.v.final.mean: {value: 0.33871, within: 0.002}
  traits.v.final.types: {value: 7}
