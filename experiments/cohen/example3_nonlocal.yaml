# regression: quick
# A reconstruction. The paper's result follows only if the local term 3*u of the previous section is
# kept; example3_as_printed.yaml leaves it out. The integral is taken over the whole trait axis,
# where the paper prints it from x upwards.
description: Competition across all trait values gives a pattern like that of local competition.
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
    extra: 3        # local crowding, which eq. 10 does not print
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

space: {size: [2*pi], cells: [400], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.4 + 0.2*cos(2*x), v: 0.4 + 0.2*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 1}
  probes: {every: 0.5, at: [[0], [pi/4], [pi/2]]}

analysis:
  traits: {wiggle: 0.001, at: [0, pi/4, pi/2], after: 1900}

expect:
  traits.u.final.values: {value: [0.25071, 0.16261, 0.22557], within: 0.002}
  traits.u.final.mean: {value: 0.21365, within: 0.002}
  traits.u.final.types: {value: 21}
  traits.v.final.values: {value: [0.57103, 0.53912, 0.52606], within: 0.002}
  traits.v.final.mean: {value: 0.55115, within: 0.002}
  traits.v.final.types: {value: 17}
