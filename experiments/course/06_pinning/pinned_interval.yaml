# A front in continuous space stands still at one gamma only, the Maxwell point 1.084251, where the
# integral of the growth from 0 to K is zero. A chain is pinned between two folds on either side of
# it: the front advances below the lower and retreats above the upper. As m rises the chain becomes
# like a continuum, and the interval closes on the Maxwell point.
description: The interval of gamma in which a chain's front is pinned, against the dispersal rate.
source: "Spatial models in ecology and evolution: computer projects, project 6"

model:
  kind: pde
  parameters:
    alpha: 8
    gamma: 1.08425
    delta: 3
    c: 1
    m: 0.1
    patches: 40
    b: (alpha - delta - c*gamma)/(2*c)
    K: b + sqrt(b^2 - delta*gamma/c)  # the upper state of a lone patch
  species:
    N: {growth: alpha*N/(gamma + N) - delta - c*N, diffusion: m}

# Cells that are 1 wide are patches, and diffusion is then the dispersal rate to each neighbour.
space: {size: [patches], cells: [patches], boundary: reflecting}

theory:
  continuation:
    parameter: gamma
    range: [0.1, 1.2]
    guess: {N: K*(x < patches/2)}  # the left half full, and the right half empty
    folds: 1  # each way; further on, the branch repeats itself one patch along

sweep:
  vary: {model.parameters.m: [0.05, 0.1, 0.2, 0.3, 0.5, 0.8, 1.2, 2]}

analysis:
  curves: [[theory.continuation.folds.0.value, theory.continuation.folds.1.value]]

expect:
  theory.continuation.folds.0.value:
    - {where: {model.parameters.m: 0.1}, value: 0.732068, within: 1e-3}
    - {where: {model.parameters.m: 0.2}, value: 0.949931, within: 1e-3}
    - {where: {model.parameters.m: 0.5}, value: 1.072216, within: 1e-3}
    - {where: {model.parameters.m: 2}, value: 1.084251, within: 1e-5}  # the Maxwell point
  theory.continuation.folds.1.value:
    - {where: {model.parameters.m: 0.1}, value: 1.157964, within: 1e-3}
    - {where: {model.parameters.m: 0.2}, value: 1.129910, within: 1e-3}
    - {where: {model.parameters.m: 0.5}, value: 1.093423, within: 1e-3}
    - {where: {model.parameters.m: 2}, value: 1.084251, within: 1e-5}  # the Maxwell point
