# regression: quick
# The population can grow only between x = -1 and 1. Diffusion spreads it into the bad land beyond,
# lowers its peak, and at last wipes it out. On an endless line it grows when rare at the rate
# 1 - sqrt(D), so the critical D is 1. Nothing is simulated: the equilibrium is solved for.
description: The equilibrium in a graded habitat, and the diffusion at which it is lost.
source: "Spatial models in ecology and evolution: computer projects, project 2"

model:
  kind: pde
  parameters: {D: 0.5, c: 1, X: 5}  # the course gives no c; densities scale as 1/c
  species:
    n: {growth: 1 - x^2 - c*n, diffusion: D}

space: {origin: [-X], size: [2*X], cells: [2001], boundary: absorbing}  # odd: a cell lies at x = 0

theory:
  persistence: {}   # the growth rate when rare
  threshold: {parameter: D, quantity: persistence.n.eigenvalue, range: [0.1, 2]}
  steady_family: {parameter: D, values: [0.01, 0.1, 0.5, 0.9]}

expect:
  theory.persistence.n.eigenvalue: {value: 1 - sqrt(D), within: 1e-5}
  theory.threshold.value: {value: 1, within: 1e-4}
  theory.steady_family.members.0.populations.n.max: {value: 0.979150, within: 2e-4}
  theory.steady_family.members.1.populations.n.max: {value: 0.804640, within: 2e-4}
  theory.steady_family.members.2.populations.n.max: {value: 0.355895, within: 2e-4}
  theory.steady_family.members.3.populations.n.max: {value: 0.062785, within: 2e-4}
  theory.steady_family.members.0.populations.n.total: {value: 1.382393, within: 2e-4}
  theory.steady_family.members.1.populations.n.total: {value: 1.354151, within: 2e-4}
  theory.steady_family.members.2.populations.n.total: {value: 0.777034, within: 2e-4}
  theory.steady_family.members.3.populations.n.total: {value: 0.153996, within: 2e-4}
