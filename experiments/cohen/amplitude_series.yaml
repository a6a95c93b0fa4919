# The paper reports a threshold amplitude, below which the profile flattens. Here the spread (highest
# minus lowest prey density, at its largest during the last period) is proportional to small f, and
# is almost the same at t = 10000 as at 2000. From f = 4 the starting prey density reaches 0.
description: No amplitude is too small to leave a lasting pattern, and none breaks the pattern down.
source: Cohen (2003), the text after Fig. 8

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
    f: 1            # scales the unevenness of the start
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

space: {size: [pi], cells: [200], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2 + f*0.05*cos(2*x), v: 0.35 + f*0.08*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 50}
  probes: false
  window: {length: 82, every: 0.2}   # the spread peaks briefly, so the last period is dense

analysis:
  traits: {wiggle: 0.001, after: 1918.9}   # one period before the end

sweep:
  vary:
    model.parameters.f: [0.0001, 0.001, 0.01, 0.1, 1, 3.9]
  together:
    time.end: [2000, 10000]
    analysis.traits.after: [1918.9, 9918.9]

expect:
  traits.u.spread:
    - {where: {model.parameters.f: 0.0001, time.end: 2000}, value: 0.001056, within: 2%}
    - {where: {model.parameters.f: 0.001, time.end: 2000}, value: 0.01056, within: 2%}
    - {where: {model.parameters.f: 0.01, time.end: 2000}, value: 0.1044, within: 2%}
    - {where: {model.parameters.f: 0.1, time.end: 2000}, value: 0.538, within: 2%}
    - {where: {model.parameters.f: 1, time.end: 2000}, value: 0.55, within: 2%}
    - {where: {model.parameters.f: 3.9, time.end: 2000}, value: 0.55, within: 2%}
    - {where: {model.parameters.f: 0.0001, time.end: 10000}, value: 0.001048, within: 2%}
    - {where: {model.parameters.f: 0.001, time.end: 10000}, value: 0.01048, within: 2%}
    - {where: {model.parameters.f: 0.01, time.end: 10000}, value: 0.1036, within: 2%}
    - {where: {model.parameters.f: 0.1, time.end: 10000}, value: 0.538, within: 2%}
    - {where: {model.parameters.f: 1, time.end: 10000}, value: 0.55, within: 2%}
    - {where: {model.parameters.f: 3.9, time.end: 10000}, value: 0.55, within: 2%}
