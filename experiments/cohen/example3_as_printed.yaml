# Nothing limits the prey locally, and the ends have the fewest competitors. The spikes sharpen until
# the grid stops them, so the run ends while they are still resolved.
description: As printed, non-local competition piles the prey into spikes at the ends of the trait axis.
source: Cohen (2003), Example 3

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
    alpha1: 1       # the strength of competition across trait values
    alpha2: 1       # how fast it fades with their difference
    extra: 0        # no local crowding
  define:
    # Prey compete with all others, and most with similar ones.
    crowding: extra*u + mu1*convolve(u, alpha1*(1 + exp(-alpha2*distance^2)))
  species:
    # 3*z + dx^2*lap(z) is z summed over a trait value and its two neighbours.
    u:              # prey
      growth: beta1 - crowding - a*(3*v + dx^2*lap(v))/(u + c)
      diffusion: eta*beta1*dx^2
    v:              # predator
      growth: beta2 - mu2*b*v/(3*u + dx^2*lap(u))
      diffusion: eta*beta2*dx^2

space: {size: [2*pi], cells: [3200], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.4 + 0.2*cos(2*x), v: 0.4 + 0.2*cos(2*x)}

time: {end: 20, method: rk4, step: 0.01}

record:
  fields: {every: 0.25}
  probes: false

analysis:
  traits: {wiggle: 0.001, sections: [10, 20]}

expect:
  traits.u.sections.0.max: {value: 75.1, within: 0.5%}
  traits.u.final.max: {value: 142.2, within: 0.5%, published: like Fig. 10}
  traits.u.final.mean: {value: 25.247, within: 0.5%}
