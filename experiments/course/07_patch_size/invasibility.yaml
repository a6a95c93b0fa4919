# regression: quick
# Read each plot along a vertical line: it shows which mutants invade that resident. The line
# through the ESS meets no invader. Try other values of K and s.
description: With more adults to a patch, kin compete less and less dispersal evolves.
source: Spatial models in ecology and evolution, computer project 7

model:
  kind: invasion
  parameters:
    K: 1      # adults in each patch
    s: 0.5    # the chance that a disperser survives
  trait: {resident: d, mutant: m, range: [0.01, 1]}   # the share of a brood that disperses
  fitness: {model: island}   # the leading eigenvalue for patches with 1, ..., K mutants

theory:
  invasibility:
    compare: [{K: 2}, {K: 5}]
    at: {resident: 0.5, mutant: 0.3}   # one fitness to check your own code against

expect:
  # K = 1 is Hamilton and May's model.
  theory.invasibility.singular.0.strategy: {value: 1/(2 - s), within: 1e-5}
  theory.invasibility.singular.0.curvature: {value: -2.25, within: 1%}
  theory.invasibility.singular.0.slope: {value: -1.6875, within: 1%}
  theory.invasibility.at.0.fitness: {value: 0.93684211, within: 1e-7}
  # K = 2
  theory.invasibility.compare.0.singular.0.curvature: {value: -1.66541, within: 1%}
  theory.invasibility.compare.0.singular.0.slope: {value: -1.20577, within: 1%}
  theory.invasibility.compare.0.at.0.fitness: {value: 0.98594421, within: 1e-7}
  # K = 5
  theory.invasibility.compare.1.at.0.fitness: {value: 1.04286264, within: 1e-7}
  theory.invasibility.singular.0.uninvadable: {value: true}
  theory.invasibility.compare.0.singular.0.uninvadable: {value: true}
  theory.invasibility.compare.1.singular.0.uninvadable: {value: true}
