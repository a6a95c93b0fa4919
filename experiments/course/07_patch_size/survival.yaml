# With c = 1 - s, the ESS is 2/(1 + 2 c K + sqrt(1 + 4 c^2 K (K - 1))). The search does not know
# this formula: it differentiates the eigenvalue.
description: The evolved dispersal rises with the survival of dispersers, and falls with patch size.
source: Spatial models in ecology and evolution, computer project 7

model:
  kind: invasion
  parameters:
    K: 1      # adults in each patch
    s: 0.5    # the chance that a disperser survives
  trait: {resident: d, mutant: m, range: [0.01, 1]}   # the share of a brood that disperses
  fitness: {model: island}   # the leading eigenvalue for patches with 1, ..., K mutants

theory:
  singular_diagram:          # the figure: the ESS against s, one line for each K
    parameter: s
    range: [0.02, 0.98]
    points: 33
    compare: [{K: 2}, {K: 3}, {K: 5}, {K: 10}]
    reference: 1/(2 - s)     # Hamilton and May's result for K = 1
  invasibility:              # the table
    plot: false
    compare:
      - {K: 2, s: 0.5}
      - {K: 3, s: 0.5}
      - {K: 5, s: 0.5}
      - {K: 10, s: 0.5}
      - {K: 1, s: 0.9}
      - {K: 2, s: 0.9}
      - {K: 3, s: 0.9}
      - {K: 5, s: 0.9}
      - {K: 10, s: 0.9}

expect:
  theory.invasibility.singular.0.strategy: {value: 0.666667, within: 1e-5}
  theory.invasibility.compare.0.singular.0.strategy: {value: 0.422650, within: 1e-5}
  theory.invasibility.compare.1.singular.0.strategy: {value: 0.300944, within: 1e-5}
  theory.invasibility.compare.2.singular.0.strategy: {value: 0.188990, within: 1e-5}
  theory.invasibility.compare.3.singular.0.strategy: {value: 0.097374, within: 1e-5}
  theory.invasibility.compare.4.singular.0.strategy: {value: 0.909091, within: 1e-5}
  theory.invasibility.compare.5.singular.0.strategy: {value: 0.819931, within: 1e-5}
  theory.invasibility.compare.6.singular.0.strategy: {value: 0.737041, within: 1e-5}
  theory.invasibility.compare.7.singular.0.strategy: {value: 0.598508, within: 1e-5}
  theory.invasibility.compare.8.singular.0.strategy: {value: 0.388745, within: 1e-5}
  # Over the whole range of s there is one ESS and nothing else.
  theory.singular_diagram.regimes.length: {value: 1}
  theory.singular_diagram.regimes.0.types: {value: [ess]}
  theory.singular_diagram.compare.3.regimes.length: {value: 1}
  theory.singular_diagram.compare.3.regimes.0.types: {value: [ess]}
