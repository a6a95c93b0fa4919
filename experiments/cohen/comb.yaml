# regression: quick
# The resolved regime: each cell is one trait step, so lap() gives exactly the sums over neighbouring
# trait values from which the paper starts. The cells are part of the model, and there is no grid
# error to refine away. The comb repeats about every third cell; its defects depend on the noise.
description: On a grid at the trait step, faint noise grows into a nearly frozen comb and the cycle stops.
source: Cohen (2003), eqs. 3 to 6; the paper does not report this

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

space: {size: [1], cells: [1000], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2 + 1e-6*(2*random() - 1), v: 0.35}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 5}
  probes: false

theory:
  floquet: {}

analysis:
  traits: {wiggle: 0.001, onset: 0.05}

expect:
  theory.floquet.grid.verdict: {value: grid_scale}
  traits.u.final.regime: {value: grid_scale}
  traits.u.onset: {value: 260, within: 45}
  traits.u.final.mean: {value: 0.3392, within: 0.005}
  traits.v.final.mean: {value: 0.3392, within: 0.005}
  traits.u.final.sd: {value: 0.2373, within: 0.006}
  traits.v.final.sd: {value: 0.0404, within: 0.009}
  traits.u.final.types: {value: 685, within: 30}
