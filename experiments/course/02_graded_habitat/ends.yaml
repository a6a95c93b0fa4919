# Is the interval long enough? The critical D with absorbing ends is too low, and with reflecting
# ends too high. Where the two agree, both are the value for an endless line.
description: The critical diffusion against the half-length of the interval, for both kinds of end.
source: "Spatial models in ecology and evolution: computer projects, project 2"

model:
  kind: pde
  parameters: {D: 0.5, c: 1, X: 5}  # the course gives no c; densities scale as 1/c
  species:
    n: {growth: 1 - x^2 - c*n, diffusion: D}

space: {origin: [-X], size: [2*X], cells: [2001], boundary: absorbing}  # odd: a cell lies at x = 0

theory:
  persistence: {}
  threshold: {parameter: D, quantity: persistence.n.eigenvalue, range: [0.5, 2], points: 4}

sweep:
  vary:
    model.parameters.X: [2, 2.25, 2.5, 3, 4, 5]
    space.boundary: [absorbing, reflecting]

expect:
  theory.threshold.value:
    - {where: {model.parameters.X: 5}, value: 1, within: 1e-4}
    - {where: {model.parameters.X: 3, space.boundary: absorbing}, value: 0.998448, within: 1e-4}
    - {where: {model.parameters.X: 3, space.boundary: reflecting}, value: 1.001810, within: 1e-4}
    - {where: {model.parameters.X: 2, space.boundary: absorbing}, value: 0.889397, within: 2e-4}
    - {where: {model.parameters.X: 2, space.boundary: reflecting}, value: 1.381258, within: 2e-4}
