# regression: quick
description: Dispersal evolves in a uniform habitat, because those who stay compete with their kin.
source: Hamilton and May (1977)

model:
  kind: invasion
  parameters: {s: 0.5}                # the chance that a disperser survives
  trait: {resident: d, mutant: m, range: [0.01, 1]}   # the share of a brood that disperses
  define:
    # One adult holds each site, and the young who are there draw lots for it.
    at_home: (1 - m)/(1 - m + s*d)    # the chance that a mutant's young keep their own site
    abroad: s*m/(1 - d + s*d)         # the number of residents' sites that they win
  fitness: at_home + abroad           # above 1, the mutant invades

theory:
  invasibility: {}

expect:
  theory.invasibility.singular.length: {value: 1}
  theory.invasibility.singular.0.strategy: {value: 1/(2 - s), within: 1e-8}
  theory.invasibility.singular.0.type: {value: ess}
  theory.invasibility.singular.0.uninvadable: {value: true}
