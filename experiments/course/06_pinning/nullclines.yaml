# Dispersal straightens the nullclines, so they cross less often: 9 times below the fold, 5 times
# up to m = 0.5, and then 3 times. Analyse one file in runs/ to see its phase plane.
description: The number of equilibria of two patches against the dispersal rate.
source: "Spatial models in ecology and evolution: computer projects, project 6"

model:
  kind: pde  # without a `space`, these are ordinary differential equations
  # The course gives no values. These put the Allee threshold at 1 and the upper state at 3.
  parameters: {alpha: 8, gamma: 1, delta: 3, c: 1, m: 0.1}
  species:
    N1: {rate: (alpha*N1/(gamma + N1) - delta - c*N1)*N1 + m*(N2 - N1)}
    N2: {rate: (alpha*N2/(gamma + N2) - delta - c*N2)*N2 + m*(N1 - N2)}

theory:
  phase_plane: {}

sweep:
  vary: {model.parameters.m: [0.05, 0.2, 0.202, 0.35, 0.499, 0.501, 0.7]}

expect:
  theory.phase_plane.equilibria.length:
    - {where: {model.parameters.m: {max: 0.2}}, value: 9}
    - {where: {model.parameters.m: {min: 0.202, max: 0.499}}, value: 5}
    - {where: {model.parameters.m: {min: 0.501}}, value: 3}
  theory.phase_plane.stable_count:
    - {where: {model.parameters.m: {max: 0.2}}, value: 4}
    - {where: {model.parameters.m: {min: 0.202}}, value: 2}
