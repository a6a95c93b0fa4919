# Five runs of example4_selection.yaml to t = 2000: without selection, and on other grids.
description: The stripes need selection but not mutation, and a coarse grid miscounts them.
source: Cohen (2003), Example 4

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

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 50}
  probes: false

analysis:
  traits: {wiggle: 0.001}

sweep:
  together:
    model.parameters.focus: [0, 1, 1, 1, 1]
    model.parameters.dx: [0.001, 0.001, 0.001, 0.001, 0]
    space.cells.0: [2000, 200, 1000, 2000, 8000]

expect:
  traits.u.final.types:
    - {where: {model.parameters.focus: 0}, value: 25, within: 2}
    - {where: {model.parameters.focus: 1, space.cells.0: {min: 1000}}, value: 61, within: 2}
    - {where: {space.cells.0: 200}, max: 45}   # aliased
  traits.v.final.types:
    - {where: {model.parameters.focus: 0}, value: 25, within: 2}
    - {where: {model.parameters.focus: 1, space.cells.0: {min: 1000}}, value: 57, within: 2}
