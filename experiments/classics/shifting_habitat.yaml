# A habitat of length 4 moves at c, and the grid moves with it. Since x is the grid's coordinate,
# the habitat is a formula of x alone; a place on the ground is x + c*t. The eigenvalue is exact,
# and the total is from SciPy's boundary-value solver.
description: A population that keeps pace with a shifting climate, seen in a moving frame.
source: After Berestycki and others (2009)

model:
  kind: pde
  parameters: {c: 1}
  species:
    n: {growth: "where(abs(x) < 2, 1 - n, -1)", diffusion: 1}

space: {size: [30], origin: [-20], cells: [300], boundary: absorbing, frame_speed: c}
start: {densities: {n: abs(x) < 2}}
time: {end: 40}

theory:
  persistence: {}
  steady_state: {}
  threshold: {parameter: c, quantity: persistence.n.eigenvalue, range: [1, 2], points: 5}

expect:
  theory.persistence.n.eigenvalue: {value: 0.41851, within: 0.2%}
  theory.threshold.value: {value: 1.63525, within: 0.1%}
  theory.steady_state.n.total: {value: 2.6363, within: 0.3%}
  means.n.final: {value: 2.6363/30, within: 0.3%}
