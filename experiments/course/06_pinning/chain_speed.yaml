# Simulation beside the folds of pinned_interval.yaml: at m = 0.2 the front should advance below
# gamma = 0.950, stand still up to 1.130, and retreat above that.
description: The speed of a chain's front against the strength of the Allee effect.
source: "Spatial models in ecology and evolution: computer projects, project 6"

model:
  kind: pde
  parameters:
    alpha: 8
    gamma: 1
    delta: 3
    c: 1
    m: 0.2
    patches: 200
    b: (alpha - delta - c*gamma)/(2*c)
    K: b + sqrt(b^2 - delta*gamma/c)  # the upper state of a lone patch
  species:
    N: {growth: alpha*N/(gamma + N) - delta - c*N, diffusion: m}

# Cells that are 1 wide are patches, and diffusion is then the dispersal rate to each neighbour.
space: {size: [patches], cells: [patches], boundary: reflecting}

start:
  densities: {N: K*(x < patches/2)}

time: {end: 400}

record:
  fields: {every: 1}

sweep:
  vary: {model.parameters.gamma: [0.8, 0.85, 0.9, 0.93, 0.945, 0.955, 1.05, 1.125, 1.135, 1.15, 1.17]}

analysis:
  curves: [chain_front.N.speed]

expect:
  chain_front.N.speed:
    - {where: {model.parameters.gamma: {max: 0.945}}, min: 0.01}
    - {where: {model.parameters.gamma: {min: 1.135}}, max: -0.01}
  chain_front.N.pinned: {where: {model.parameters.gamma: {min: 0.955, max: 1.125}}, value: true}
