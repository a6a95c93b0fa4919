# Within 1.5 of the middle, crowding is strong enough to stop the cycle. Just outside, the period
# changes with the trait, so neighbours drift apart in phase and the stripes multiply for ever.
description: Selection against middling prey makes ever finer stripes on its flanks, but no extinctions.
source: Cohen (2003), Example 4 and Figs. 11 to 13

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
    d: 1            # how sharply selection is focused
    focus: 1        # its extra crowding at the middle; 0 for none
  define:
    selection: mu1*(1 + focus*exp(-d*(x - 2*pi)^2))
    # Prey of middling trait values are more crowded.
    crowding: selection*u
  species:
    # 3*z + dx^2*lap(z) is z summed over a trait value and its two neighbours.
    u:              # prey
      growth: beta1 - crowding - a*(3*v + dx^2*lap(v))/(u + c)
      diffusion: eta*beta1*dx^2
    v:              # predator
      growth: beta2 - mu2*b*v/(3*u + dx^2*lap(u))
      diffusion: eta*beta2*dx^2

space: {size: [4*pi], cells: [2000], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2 + 0.05*cos(2*x), v: 0.35 + 0.08*cos(2*x)}

time: {end: 4000, method: rk4, step: 0.1}

record:
  fields: {every: 5}
  probes: {every: 0.5, at: [[0], [2*pi]]}

analysis:
  traits: {wiggle: 0.001, sections: [500, 1000, 2000, 4000], at: [2*pi]}

expect:
  traits.u.sections.0.types: {value: 35, within: 2}
  traits.v.sections.0.types: {value: 33, within: 2}
  traits.u.sections.1.types: {value: 43, within: 2}
  traits.v.sections.1.types: {value: 39, within: 2}
  traits.u.sections.2.types: {value: 61, within: 2}
  traits.v.sections.2.types: {value: 57, within: 2}
  traits.u.sections.3.types: {value: 107, within: 2}
  traits.v.sections.3.types: {value: 99, within: 2}
  traits.u.sections.2.mean: {value: 0.44565, within: 0.001}
  traits.v.sections.2.mean: {value: 0.32117, within: 0.001}
  traits.u.sections.2.values: {value: [0.23492], within: 1e-4}
  traits.v.sections.2.values: {value: [0.23492], within: 1e-4}
  traits.u.sections.2.min: {value: 0.139, within: 0.005, published: 0}
