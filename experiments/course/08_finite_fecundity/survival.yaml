# Below s = exp(1 - F) no strategy is viable, and at that point the ESS is 1/F.
description: With finite broods the ESS lies below Hamilton and May's, and low survival is fatal.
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
  singular_diagram:          # the figure: the ESS against s
    parameter: s
    range: [0, 0.99]
    points: 100
    compare: {F: 7}
    reference: 1/(2 - s)     # infinite broods
  invasibility:              # the table
    plot: false
    compare:
      - {F: 3, s: 0.15}
      - {F: 3, s: 0.3}
      - {F: 3, s: 0.7}
      - {F: 3, s: 0.9}
      - {F: 7, s: 0.01}
      - {F: 7, s: 0.1}
      - {F: 7, s: 0.3}
      - {F: 7, s: 0.7}
      - {F: 7, s: 0.9}
      - {F: 200, s: 0.2}
      - {F: 200, s: 0.5}
      - {F: 200, s: 0.9}

expect:
  theory.singular_diagram.extinct: {value: [[0, exp(1 - 3)]], within: 1e-5}
  theory.singular_diagram.compare.0.extinct: {value: [[0, exp(1 - 7)]], within: 1e-5}
  theory.singular_diagram.regimes.length: {value: 2}
  theory.singular_diagram.regimes.1.types: {value: [ess]}
  theory.invasibility.singular.0.strategy: {value: 0.592213, within: 1e-5}
  theory.invasibility.compare.0.singular.0.strategy: {value: 0.344324, within: 1e-5}
  theory.invasibility.compare.1.singular.0.strategy: {value: 0.453945, within: 1e-5}
  theory.invasibility.compare.2.singular.0.strategy: {value: 0.734327, within: 1e-5}
  theory.invasibility.compare.3.singular.0.strategy: {value: 0.899968, within: 1e-5}
  theory.invasibility.compare.4.singular.0.strategy: {value: 0.197394, within: 1e-5}
  theory.invasibility.compare.5.singular.0.strategy: {value: 0.412138, within: 1e-5}
  theory.invasibility.compare.6.singular.0.strategy: {value: 0.551245, within: 1e-5}
  theory.invasibility.compare.7.singular.0.strategy: {value: 0.764758, within: 1e-5}
  theory.invasibility.compare.8.singular.0.strategy: {value: 0.908369, within: 1e-5}
  theory.invasibility.compare.9.singular.0.strategy: {value: 1/(2 - 0.2), within: 1e-5}
  theory.invasibility.compare.10.singular.0.strategy: {value: 1/(2 - 0.5), within: 1e-5}
  theory.invasibility.compare.11.singular.0.strategy: {value: 1/(2 - 0.9), within: 1e-5}
