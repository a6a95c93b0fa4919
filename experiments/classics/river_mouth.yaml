# regression: quick
# Nothing crosses the river's source, and the current carries individuals out of its mouth. With
# r = D = v = 1 the population persists in a river longer than 2 pi/3^1.5. A deadly mouth
# (right: absorbing) needs twice that, and two deadly ends three times. The steady mean is from
# SciPy's boundary-value solver.
description: The drift paradox, or how long a river must be to keep a population.
source: After Speirs and Gurney (2001), with Lutscher's open mouth

model:
  kind: pde
  parameters: {r: 1, D: 1, v: 1, length: 5}
  species:
    n: {growth: r*(1 - n), diffusion: D, advection: [v]}

space: {size: [length], cells: [100], boundary: {left: reflecting, right: outflow}}
start: {densities: {n: 0.1}}
time: {end: 40}

theory:
  persistence: {}
  steady_state: {}
  threshold: {parameter: length, quantity: persistence.n.eigenvalue, range: [0.5, 5], points: 10}

expect:
  theory.threshold.value: {value: 2*pi/3^1.5, within: 0.01%}
  theory.steady_state.n.mean: {value: 0.658065, within: 0.05%}
  means.n.final: {value: 0.658065, within: 0.05%}
