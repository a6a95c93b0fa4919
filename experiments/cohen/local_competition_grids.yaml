# The term -mu1*dx^2*u*lap(u) is a negative diffusion, which outweighs mutation once u > 0.0101.
# With 400 cells the profile becomes flat, as the paper says. With cells one trait step wide, which
# is the model before lap() replaced the sums over neighbours, it ends in a comb.
description: Local competition flattens the pattern only on a coarse grid; the equations are ill-posed.
source: Cohen (2003), Predation and competition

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

space: {size: [pi], cells: [400], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2 + 0.05*cos(2*x), v: 0.35 + 0.08*cos(2*x)}

time: {end: 2000, method: rk4, step: 0.1}

record:
  fields: {every: 20}
  probes: false

theory:
  floquet:
    at: [2/dx, 10^0.5/dx, 10/dx]

analysis:
  traits: {wiggle: 0.001}
  curves: [[traits.u.final.min, traits.u.final.max]]

sweep:
  vary:
    model.parameters.extra: [2, 3]
    space.cells.0: [400, 3140]

expect:
  theory.floquet.ill_posed: {value: true}
  theory.floquet.at.0.exponent: {where: {model.parameters.extra: 3}, value: 0.13, within: 0.005}
  theory.floquet.at.1.exponent: {where: {model.parameters.extra: 3}, value: 0.91, within: 0.005}
  theory.floquet.at.2.exponent: {where: {model.parameters.extra: 3}, value: 12.6, within: 0.05}
  traits.u.final.regime:
    - {where: {space.cells.0: 400}, value: flat, published: flat}
    - {where: {space.cells.0: 3140}, value: grid_scale, published: flat}
  traits.v.final.mean:
    - {where: {space.cells.0: 400, model.parameters.extra: 2}, value: 0.17916, within: 1e-4}
    - {where: {space.cells.0: 400, model.parameters.extra: 3}, value: 0.14671, within: 1e-4}
  traits.u.final.mean:
    - {where: {space.cells.0: 400, model.parameters.extra: 2}, value: 0.17916, within: 1e-4}
    - {where: {space.cells.0: 400, model.parameters.extra: 3}, value: 0.14671, within: 1e-4}
    - {where: {space.cells.0: 3140, model.parameters.extra: 2}, value: 0.279, within: 0.005}
    - {where: {space.cells.0: 3140, model.parameters.extra: 3}, value: 0.159, within: 0.005}
  traits.u.final.min:
    - {where: {space.cells.0: 3140, model.parameters.extra: 2}, value: 0.008, within: 0.002}
    - {where: {space.cells.0: 3140, model.parameters.extra: 3}, value: 0.018, within: 0.002}
  traits.u.final.max:
    # The teeth reach 0.642, and 0.706 at a rare kind of defect, which rounding may or may not make.
    - {where: {space.cells.0: 3140, model.parameters.extra: 2}, min: 0.635, max: 0.71}
    - {where: {space.cells.0: 3140, model.parameters.extra: 3}, value: 0.32, within: 0.02}
