description: A difference between patches in capacity, catastrophes or growth can split dispersal.
# The model is in part a reconstruction, and the parameter values are our own: see
# docs/sources/course.md. It does not reproduce the figures of Parvinen (2002).
source: Spatial models in ecology and evolution, computer project 12 (in part a reconstruction)

model:
  kind: invasion
  parameters:
    p1: 0.5       # the share of patches of type 1; the rest are of type 2
    r1: 1         # logistic growth in each type
    r2: 1
    K1: 1
    K2: 1
    mu1: 0.1      # the rate of catastrophes, which empty a patch
    mu2: 0.1
    alpha: 0.95   # the rate at which a disperser settles
    nu: 0.05      # and the rate at which it dies
  trait: {resident: m, mutant: y, range: [0.01, 1]}   # the rate of emigration
  fitness: {model: metapopulation}   # the dispersers that descend from one mutant disperser

theory:
  invasibility:
    residents: 60
    resolution: 120
    compare:
      - {K2: 0.3}
      - {K2: 0.1}
      - {mu2: 0.6}
      - {r2: 0.2}
      - {r2: 0.02, p1: 0.25, alpha: 0.99, nu: 0.01}

expect:
  # all patches alike
  theory.invasibility.singular.0.strategy: {value: 0.54165, within: 1e-4}
  theory.invasibility.singular.0.resident.pool: {value: 0.442213, within: 1e-4}
  theory.invasibility.singular.0.curvature: {value: -0.13406, within: 2%}
  theory.invasibility.singular.0.slope: {value: -0.28216, within: 2%}
  theory.invasibility.singular.0.type: {value: ess}
  theory.invasibility.singular.0.uninvadable: {value: true}
  # K2 = 0.3
  theory.invasibility.compare.0.singular.0.strategy: {value: 0.257598, within: 1e-4}
  theory.invasibility.compare.0.singular.0.resident.pool: {value: 0.129565, within: 1e-4}
  theory.invasibility.compare.0.singular.0.curvature: {value: 0.29618, within: 2%}
  theory.invasibility.compare.0.singular.0.slope: {value: -3.4763, within: 2%}
  theory.invasibility.compare.0.singular.0.type: {value: branching}
  # K2 = 0.1
  theory.invasibility.compare.1.singular.0.strategy: {value: 0.165628, within: 1e-4}
  theory.invasibility.compare.1.singular.0.resident.pool: {value: 0.066516, within: 1e-4}
  theory.invasibility.compare.1.singular.0.curvature: {value: -1.79443, within: 2%}
  theory.invasibility.compare.1.singular.0.slope: {value: -15.243, within: 2%}
  theory.invasibility.compare.1.singular.0.type: {value: ess}
  # mu2 = 0.6
  theory.invasibility.compare.2.singular.0.strategy: {value: 0.33246, within: 1e-4}
  theory.invasibility.compare.2.singular.0.resident.pool: {value: 0.174278, within: 1e-4}
  theory.invasibility.compare.2.singular.0.curvature: {value: 0.76798, within: 2%}
  theory.invasibility.compare.2.singular.0.slope: {value: -1.17, within: 2%}
  theory.invasibility.compare.2.singular.0.type: {value: branching}
  # r2 = 0.2
  theory.invasibility.compare.3.singular.0.strategy: {value: 0.394261, within: 1e-4}
  theory.invasibility.compare.3.singular.0.resident.pool: {value: 0.268536, within: 1e-4}
  theory.invasibility.compare.3.singular.0.curvature: {value: -0.23353, within: 2%}
  theory.invasibility.compare.3.singular.0.slope: {value: -0.60905, within: 2%}
  theory.invasibility.compare.3.singular.0.type: {value: ess}
  theory.invasibility.compare.3.singular.0.uninvadable: {value: false}   # nearly sedentary mutants invade
  # few fast patches, and nearly free dispersal
  theory.invasibility.compare.4.singular.0.strategy: {value: 0.230077, within: 1e-4}
  theory.invasibility.compare.4.singular.0.resident.pool: {value: 0.083955, within: 1e-4}
  theory.invasibility.compare.4.singular.0.curvature: {value: 0.7197, within: 2%}
  theory.invasibility.compare.4.singular.0.slope: {value: -2.5571, within: 2%}
  theory.invasibility.compare.4.singular.0.type: {value: branching}
