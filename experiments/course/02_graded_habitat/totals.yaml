# Absorbing ends add deaths, and reflecting ends keep individuals out of worse land, so the endless
# line lies between the two. With ends at -5 and 5 the two curves coincide. Try X = 2.
description: The total population and the growth rate when rare against D, for both kinds of end.
source: "Spatial models in ecology and evolution: computer projects, project 2"

model:
  kind: pde
  parameters: {D: 0.5, c: 1, X: 5}  # the course gives no c; densities scale as 1/c
  species:
    n: {growth: 1 - x^2 - c*n, diffusion: D}

space: {origin: [-X], size: [2*X], cells: [2001], boundary: absorbing}  # odd: a cell lies at x = 0

theory:
  persistence: {}
  steady_state: {}

sweep:
  vary:
    model.parameters.D: [0.01, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 0.99, 1.05, 1.2]
    space.boundary: [absorbing, reflecting]

analysis:
  curves: [theory.steady_state.n.total, theory.persistence.n.eigenvalue]

expect:
  theory.steady_state.n.max:
    - {where: {model.parameters.D: 0.01}, value: 0.979150, within: 2e-4}
    - {where: {model.parameters.D: 0.1}, value: 0.804640, within: 2e-4}
    - {where: {model.parameters.D: 0.5}, value: 0.355895, within: 2e-4}
    - {where: {model.parameters.D: 0.9}, value: 0.062785, within: 2e-4}
  theory.steady_state.n.total:
    - {where: {model.parameters.D: 0.01}, value: 1.382393, within: 2e-4}
    - {where: {model.parameters.D: 0.1}, value: 1.354151, within: 2e-4}
    - {where: {model.parameters.D: 0.5}, value: 0.777034, within: 2e-4}
    - {where: {model.parameters.D: 0.9}, value: 0.153996, within: 2e-4}
    - {where: {model.parameters.D: [1.05, 1.2]}, value: 0, within: 2e-4}
