description: Too much emigration kills the metapopulation, since every move carries a risk.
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
  trait: {resident: m, mutant: y, range: [0, 25]}   # the rate of emigration
  fitness: {model: metapopulation}   # the dispersers that descend from one mutant disperser

theory:
  invasibility: {plot: false}

expect:
  theory.invasibility.viable: {value: [[0, 18]], within: 0.1%}
