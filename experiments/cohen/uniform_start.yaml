# The cells are one trait step wide, so the least unevenness would grow (see comb.yaml). An exactly
# flat start has none, and the solver must not add any.
description: A flat start stays flat, and follows the cycle of Example 1.
source: Cohen (2003), Fig. 3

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

space: {size: [pi], cells: [3140], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2, v: 0.35}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 10}
  probes: {every: 0.5}

analysis:
  traits: {wiggle: 0.001, sections: [100, 2000], after: 0}

expect:
  traits.u.most_types: {value: 0, published: 0}
  traits.u.spread: {max: 0}
  traits.u.sections.0.mean: {value: 0.41817, within: 1e-4}
  traits.v.sections.0.mean: {value: 0.26505, within: 1e-4}
  traits.u.final.mean: {value: 0.50496, within: 1e-4}
  traits.v.final.mean: {value: 0.36812, within: 1e-4}
