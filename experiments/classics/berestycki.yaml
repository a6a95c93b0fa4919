# The habitat is a formula of x - c*t, so persistence is found in the frame that moves with it.
# At rest the growth rate is 1 - k^2, with k tan 2k = sqrt(2 - k^2); the shift takes c^2/4 from it.
description: The fastest shift of climate that a diffusing population can keep pace with.
source: after Berestycki and others 2009

model:
  kind: pde
  parameters: {L: 4, c: 1}
  species:
    n: {growth: "where(abs(x - c*t) < L/2, 1 - n, -1)", diffusion: 1}

space: {size: [80], origin: [-20], cells: [800]}
start: {densities: {n: abs(x) < L/2}}
time: {end: 40}

theory:
  persistence: {}
  threshold: {parameter: c, quantity: persistence.n.growth_rate, range: [1, 2], points: 3}

expect:
  theory.persistence.n.growth_rate: {value: 0.66851 - c^2/4, within: 0.2%}
  theory.threshold.value: {value: 1.63525, within: 0.2%}
  means.n.final: {value: 2.6363/80, within: 2%}  # the total is from SciPy's boundary-value solver
