# A reconstruction: the paper does not give the values at the ends. Zero will not do, since the
# predator's equation divides by the prey density, so they are held at their starting values.
# Mutation is so slow that only the nearest cells feel them. Away from the ends, the expected
# values are therefore those of uneven_start.yaml.
description: Ends held at fixed densities leave the pattern away from them as it was.
source: Cohen (2003), the remark on Dirichlet conditions after Fig. 8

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

space:
  size: [pi]
  cells: [400]
  labels: [trait]
  boundary:
    left: {u: 0.25, v: 0.43}
    right: {u: 0.25, v: 0.43}

start:
  densities: {u: 0.2 + 0.05*cos(2*x), v: 0.35 + 0.08*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 2.5}
  probes: {every: 0.5, at: [[pi/4], [pi/2]]}

analysis:
  traits: {wiggle: 0.001, at: [pi/4, pi/2], after: 1900}

expect:
  traits.u.final.values: {value: [0.50454, 0.38687], within: 0.002}
  traits.v.final.values: {value: [0.36822, 0.38213], within: 0.002}
  traits.u.final.mean: {value: 0.49523, within: 0.002}   # 0.50309 with reflecting ends
  traits.u.final.regime: {value: smooth}
  cycles.u.1.period: {value: 81.075, within: 0.05}
  cycles.v.1.lag: {value: 39.5, within: 0.2}
