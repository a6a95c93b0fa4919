# As uneven_start.yaml, with cells one trait step wide. At t = 500 the two grids agree. Rounding error
# alone then grows into a comb, at a time that depends on the machine and is not checked.
description: On a grid at the trait step, the paper's smooth pattern appears and then breaks up.
source: Cohen (2003), eq. 9; the paper does not report this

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
  densities: {u: 0.2 + 0.05*cos(2*x), v: 0.35 + 0.08*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 10}
  probes: false

analysis:
  traits: {wiggle: 0.001, sections: [500, 2000], at: [0, pi/4, pi/2]}

expect:
  traits.u.sections.0.values: {value: [0.42945, 0.17103, 0.67660], within: 0.002}
  traits.u.sections.0.mean: {value: 0.49969, within: 0.002}
  traits.u.sections.0.types: {value: 11}
  traits.v.sections.0.values: {value: [0.38009, 0.26630, 0.28479], within: 0.002}
  traits.v.sections.0.mean: {value: 0.33002, within: 0.002}
  traits.v.sections.0.types: {value: 9}
  traits.u.final.regime: {value: grid_scale, published: smooth}
