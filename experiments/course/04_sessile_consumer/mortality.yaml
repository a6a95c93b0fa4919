# A consumer that dies faster needs a richer resource, and so bears less loss over the ends.
# With r = 1 the threshold is the critical D/r.
description: The critical D/r for the consumer against its death rate.
source: "Spatial models in ecology and evolution: computer projects, project 4"

model:
  kind: pde
  parameters: {r: 1, D: 0.01, beta: 1, gamma: 1, delta: 0.8}
  species:
    n: {growth: r*(1 - n) - beta*p, diffusion: D}  # the resource
    p: {growth: gamma*beta*n - delta}              # the consumer, which does not move

space: {size: [1], cells: [400], boundary: absorbing}

theory:
  persistence: {residents: n}  # adds each other population's invasion_rate, where n lives alone
  threshold: {parameter: D, quantity: persistence.p.invasion_rate, range: [0.005, 0.1], points: 3, tolerance: 1e-7}

sweep:
  vary: {model.parameters.delta: [0.2, 0.5, 0.8, 0.95]}

expect:
  theory.threshold.value:
    - {where: {model.parameters.delta: 0.2}, value: 0.0840717, within: 0.5%}
    - {where: {model.parameters.delta: 0.5}, value: 0.0578830, within: 0.5%}
    - {where: {model.parameters.delta: 0.8}, value: 0.0304930, within: 0.5%}
    - {where: {model.parameters.delta: 0.95}, value: 0.0142882, within: 0.5%}
