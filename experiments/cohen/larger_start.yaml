# As uneven_start.yaml, from higher and more uneven densities. The start fixes each phase for good.
description: Another start gives another lasting pattern.
source: Cohen (2003), Fig. 8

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
  densities: {u: 0.3 + 0.08*cos(2*x), v: 0.5 + 0.16*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 2.5}
  probes: {every: 0.5, at: [[0], [pi/4], [pi/2]]}

analysis:
  traits: {wiggle: 0.001, at: [0, pi/4, pi/2], after: 1900}

expect:
  traits.u.final.values: {value: [0.15807, 0.18137, 0.31621], within: 0.002}
  traits.u.final.mean: {value: 0.30794, within: 0.002}
  traits.u.final.types: {value: 7}
  traits.v.final.values: {value: [0.32747, 0.26504, 0.37818], within: 0.002}
  traits.v.final.mean: {value: 0.31143, within: 0.002}
  traits.v.final.types: {value: 7}
