# regression: quick
# Wherever the consumer lives, it holds the resource at delta/(gamma*beta). Near the absorbing ends
# the resource is scarcer than that, so the consumer is confined to a flat core with sharp edges.
description: A sessile consumer occupies only the core of its resource's patch.
source: "Spatial models in ecology and evolution: computer projects, project 4"

model:
  kind: pde
  parameters: {r: 5, D: 0.01, beta: 1, gamma: 1, delta: 0.8}
  species:
    n: {growth: r*(1 - n) - beta*p, diffusion: D}  # the resource
    p: {growth: gamma*beta*n - delta}              # the consumer, which does not move

space: {size: [1], cells: [400], boundary: absorbing}

theory:
  steady_state: {}
  steady_family: {parameter: D, values: [0.003, 0.01, 0.03, 0.1, 0.2]}  # the core shrinks away

expect:
  theory.steady_state.n.max: {value: 0.8, within: 1e-4}
  theory.steady_state.p.max: {value: 1, within: 1e-4}
  theory.steady_state.p.min: {value: 0}
  theory.steady_state.p.edges: {value: [0.128052, 0.871948], within: 0.005}  # two cells
  theory.steady_state.n.total: {value: 0.734447, within: 1e-3}
  theory.steady_state.p.total: {value: 0.743897, within: 1e-3}
  theory.steady_state.p.stable: {value: true}
  theory.steady_family.members.3.populations.p.edges.0: {value: 0.404935, within: 0.005}
  theory.steady_family.members.3.populations.p.total: {value: 0.190130, within: 1e-3}
  theory.steady_family.members.4.populations.p.total: {value: 0}
