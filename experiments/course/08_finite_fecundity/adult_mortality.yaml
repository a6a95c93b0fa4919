# The winner of a site now dies before breeding with chance 1 - sigma. That empties sites, which
# only dispersers can claim.
description: Adult mortality favours dispersal, and can lift the ESS above Hamilton and May's.
source: Spatial models in ecology and evolution, computer project 8

model:
  kind: invasion
  parameters:
    F: 3       # the mean of a Poisson brood
    s: 0.5     # the chance that a disperser survives
    sigma: 0.8 # the chance that the winner of a site lives to breed
  trait: {resident: d, mutant: m, range: [0, 1]}   # the share of a brood that disperses
  fitness: {model: finite_fecundity}

theory:
  singular_diagram: {parameter: s, range: [0, 0.99], points: 67, compare: {F: 7}, reference: 1/(2 - s)}
  invasibility: {compare: {F: 7}}

expect:
  theory.singular_diagram.extinct: {value: [[0, 0.306196]], within: 1e-5}
  theory.singular_diagram.compare.0.extinct: {value: [[0, 0.073698]], within: 1e-5}
  theory.invasibility.singular.0.strategy: {value: 0.697460, within: 1e-5}
  theory.invasibility.compare.0.singular.0.strategy: {value: 0.752645, within: 1e-5}
