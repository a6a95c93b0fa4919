description: Where the annual persists, in the patch model and on the lattice.
source: Holmes and Wilson (1998), Fig. 2

# The paper gives no rules for this lattice. These reduce to its eq 4 if all offspring are global.
model:
  kind: automaton
  update: synchronous   # death is a probability, and a birth rate a mean number of offspring
  parameters: {c_s: 1, delta_s: 0.5, c_i: 3}
  species:
    S: {death: delta_s, birth: {local: c_s}, displaces: [I]}   # a perennial, which wins any contest
    I: {death: 1, birth: {global: c_i}}   # an annual

space: {size: [64, 64], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 200}

record: {fields: false, means: {every: 2}}

theory:
  patch_model: {}

sweep:
  vary:
    model.parameters.c_s: [0.55, 0.65, 0.75, 0.85, 0.95, 1.05]
    model.parameters.c_i: [1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75]

analysis:
  curves: [theory.patch_model.inferior, means.I.average]   # panels A and B

expect:
  # At the first point I has no more offspring in its life than S, which has c_s/delta_s.
  means.I.average:
    - {where: {model.parameters.c_s: 0.75, model.parameters.c_i: 1.5}, min: 0.02}
    - {where: {model.parameters.c_s: 1.05, model.parameters.c_i: 2}, max: 0}
  theory.patch_model.persists:
    - {where: {model.parameters.c_s: 0.75, model.parameters.c_i: 1.5}, value: false}
    - {where: {model.parameters.c_s: 0.75, model.parameters.c_i: 2.5}, value: true}
