# Each curve is the dispersal rate m at a fold, and the region below it is pinned. The full-and-empty
# state is followed up from weak dispersal, for each strength gamma of the Allee effect. A chain is
# pinned most firmly near gamma = 1.084, where a front in continuous space would stand still.
description: The pinned region of the (gamma, m) plane, for two patches and for a chain.
source: "Spatial models in ecology and evolution: computer projects, project 6"

model:
  kind: pde
  parameters:
    alpha: 8
    gamma: 1
    delta: 3
    c: 1
    m: 1e-4
    patches: 40
    b: (alpha - delta - c*gamma)/(2*c)
    K: b + sqrt(b^2 - delta*gamma/c)  # the upper state of a lone patch
  species:
    N: {growth: alpha*N/(gamma + N) - delta - c*N, diffusion: m}

# Cells that are 1 wide are patches, and diffusion is then the dispersal rate to each neighbour.
space: {size: [patches], cells: [patches], boundary: reflecting}

theory:
  continuation:
    parameter: m
    range: [1e-4, 3]
    scale: log  # with a small gamma the fold lies at a tiny m
    guess: {N: K*(x < patches/2)}  # the left half full, and the right half empty
    folds: 1

sweep:
  vary:
    model.parameters.gamma: [0.1, 0.3, 0.5, 0.7, 0.85, 1, 1.05, 1.075, 1.1, 1.125, 1.15, 1.19]
    model.parameters.patches: [2, 40]

expect:
  theory.continuation.folds.0.value:
    - {where: {model.parameters.gamma: 0.1, model.parameters.patches: 2}, value: 0.00745541, within: 0.1%}
    - {where: {model.parameters.gamma: 0.5, model.parameters.patches: 2}, value: 0.0498571, within: 0.1%}
    - {where: {model.parameters.gamma: 1, model.parameters.patches: 2}, value: 0.200934, within: 0.1%}
    - {where: {model.parameters.gamma: 1.05, model.parameters.patches: 2}, value: 0.269684, within: 0.1%}
    - {where: {model.parameters.gamma: 1.15, model.parameters.patches: 2}, value: 0.0864103, within: 0.1%}
    - {where: {model.parameters.gamma: 0.5, model.parameters.patches: 40}, value: 0.0519481, within: 0.1%}
    - {where: {model.parameters.gamma: 1, model.parameters.patches: 40}, value: 0.251732, within: 0.1%}
    - {where: {model.parameters.gamma: 1.15, model.parameters.patches: 40}, value: 0.124406, within: 0.1%}
