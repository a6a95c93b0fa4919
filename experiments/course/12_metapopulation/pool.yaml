# regression: quick
description: The pool of dispersers settles where the emigrants that it leads to just replace it.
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
    K2: 0.3
    mu1: 0.1      # the rate of catastrophes, which empty a patch
    mu2: 0.1
    alpha: 0.95   # the rate at which a disperser settles
    nu: 0.05      # and the rate at which it dies
  trait: {resident: m, mutant: y, range: [0.01, 1]}   # the rate of emigration
  fitness: {model: metapopulation}   # the dispersers that descend from one mutant disperser

theory:
  invasibility:
    residents: 30
    plot: false
    at:   # the figure `resident_balance` shows inflow/(alpha + nu) against the pool
      - {resident: 0.5, mutant: 0.4}
      - {resident: 0.5, mutant: 0.6}
      # A mutant that seldom leaves multiplies in old patches faster than they are destroyed.
      - {resident: 0.5, mutant: 0.1001}
      - {resident: 0.5, mutant: 0.1003}

expect:
  theory.invasibility.at.0.state.pool: {value: 0.2524367, within: 1e-6}
  theory.invasibility.at.0.fitness: {value: 1.0291254, within: 1e-6}
  theory.invasibility.at.1.fitness: {value: 0.9852020, within: 1e-6}
  theory.invasibility.at.2.outcome: {value: infinite}
  theory.invasibility.at.3.outcome: {value: invades}
