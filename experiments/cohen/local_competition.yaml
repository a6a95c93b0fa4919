# The paper's second set of parameters, in the smooth regime. Only the crowding as printed (extra: 3)
# gives a mild pattern that converges, so that is probably what the author ran.
description: With faster births, local competition leaves a pattern, but predators have no more types than prey.
source: Cohen (2003), Figs. 9 and 10

model:
  kind: pde
  parameters:
    a: 1/3          # the most that a predator eats
    b: 3            # conversion of prey into predators
    c: 0.2          # the prey density that half satiates a predator
    beta1: 2        # prey births
    beta2: 0.053    # predator births
    mu1: 0.01       # prey crowding
    mu2: 0.02       # predator crowding
    eta: 0.01       # the share of newborns that mutate, each way
    dx: 0.001       # the size of a mutation and the reach of predation: not the cell size
    extra: 3        # 3 as printed; the paper's derivation gives 2*mu1
  define:
    # Prey also compete with the two neighbouring trait values.
    crowding: (mu1 + extra)*u + mu1*dx^2*lap(u)
  species:
    # 3*z + dx^2*lap(z) is z summed over a trait value and its two neighbours.
    u:              # prey
      growth: beta1 - crowding - a*(3*v + dx^2*lap(v))/(u + c)
      diffusion: eta*beta1*dx^2
    v:              # predator
      growth: beta2 - mu2*b*v/(3*u + dx^2*lap(u))
      diffusion: eta*beta2*dx^2

space: {size: [2*pi], cells: [400], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.4 + 0.2*cos(2*x), v: 0.4 + 0.2*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 1}
  probes: {every: 0.5, at: [[0], [pi/4], [pi/2]]}

theory:
  floquet: {}

analysis:
  traits: {wiggle: 0.001, at: [0, pi/4, pi/2], after: 1900}

expect:
  traits.u.final.values: {value: [0.18161, 0.26469, 0.21274], within: 0.002}
  traits.u.final.mean: {value: 0.2042, within: 0.002}
  traits.u.final.types: {value: 13}
  traits.v.final.values: {value: [0.57157, 0.55486, 0.58240], within: 0.002}
  traits.v.final.mean: {value: 0.56557, within: 0.002}
  traits.v.final.types: {value: 13}
  traits.v.most_extra_types: {max: 0, published: above 0}   # from t = 1900 to 2000
  theory.floquet.ill_posed: {value: false}
  theory.floquet.period: {value: 24.242, within: 0.05}
  theory.floquet.grid.verdict: {value: too_coarse}
  cycles.v.0.lag: {value: 6.32, within: 0.2}
