# Two straight lines cut the (r, D) plane. Below both, consumer and resource persist; between them,
# the resource alone; above both, neither. The consumer needs a resource that, left to itself, peaks
# above delta/(gamma*beta).
description: Where in the (r, D) plane the consumer and its resource persist.
source: "Spatial models in ecology and evolution: computer projects, project 4"

model:
  kind: pde
  parameters: {r: 5, D: 0.01, beta: 1, gamma: 1, delta: 0.8}
  species:
    n: {growth: r*(1 - n) - beta*p, diffusion: D}  # the resource
    p: {growth: gamma*beta*n - delta}              # the consumer, which does not move

space: {size: [1], cells: [400], boundary: absorbing}

theory:
  persistence: {residents: n}  # adds each other population's invasion_rate, where n lives alone
  thresholds:
    consumer_lost: {parameter: D, quantity: persistence.p.invasion_rate, range: [0.005, 1], points: 4, tolerance: 1e-7}
    resource_lost: {parameter: D, quantity: persistence.n.eigenvalue, range: [0.005, 1], points: 4, tolerance: 1e-7}
  steady_state: {stability: false}

sweep:
  vary: {model.parameters.r: [0.327944, 1, 3, 5]}

analysis:
  curves: [[theory.thresholds.consumer_lost.value, theory.thresholds.resource_lost.value]]

expect:
  theory.thresholds.consumer_lost.value:
    - {where: {model.parameters.r: 0.327944}, value: 0.01, within: 0.5%}
    - {where: {model.parameters.r: 1}, value: 0.0304930, within: 0.5%}
    - {where: {model.parameters.r: 5}, value: 0.152465, within: 0.5%}
  theory.thresholds.resource_lost.value:
    - {where: {model.parameters.r: 1}, value: 1/pi^2, within: 0.01%}
    - {where: {model.parameters.r: 5}, value: 5/pi^2, within: 0.01%}
  theory.steady_state.p.edges.0:
    - {where: {model.parameters.r: 1}, value: 0.286332, within: 0.005}
  theory.steady_state.p.total:
    - {where: {model.parameters.r: 1}, value: 0.085467, within: 1e-3}
