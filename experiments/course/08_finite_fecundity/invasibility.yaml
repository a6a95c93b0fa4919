# regression: quick
# With small broods some sites stay empty. The figure `selection` shows the share z of occupied
# sites against d. A resident that disperses too little or too much dies out: grey in the plots.
description: Finite broods leave sites empty, and some dispersal strategies die out.
source: Spatial models in ecology and evolution, computer project 8

model:
  kind: invasion
  parameters:
    F: 3       # the mean of a Poisson brood
    s: 0.5     # the chance that a disperser survives
    sigma: 1   # the chance that the winner of a site lives to breed
  trait: {resident: d, mutant: m, range: [0, 1]}   # the share of a brood that disperses
  fitness: {model: finite_fecundity}

theory:
  invasibility:
    compare: [{F: 7}, {s: 0.2}]
    at: {resident: 0.5, mutant: 0.3}

expect:
  theory.invasibility.at.0.state.occupancy: {value: 0.78118396, within: 1e-7}
  theory.invasibility.at.0.fitness: {value: 0.95068834, within: 1e-7}
  theory.invasibility.singular.0.strategy: {value: 0.592213, within: 1e-5}
  theory.invasibility.singular.0.type: {value: ess}
  # F = 7
  theory.invasibility.compare.0.at.0.state.occupancy: {value: 0.99360325, within: 1e-7}
  theory.invasibility.compare.0.at.0.fitness: {value: 0.93839116, within: 1e-7}
  theory.invasibility.compare.0.singular.0.strategy: {value: 0.652737, within: 1e-5}
  # s = 0.2
  theory.invasibility.compare.1.viable: {value: [[0.118347, 0.720416]], within: 1e-5}
  theory.invasibility.compare.1.singular.0.strategy: {value: 0.381553, within: 1e-5}
