description: Where the inferior species persists, in the patch model and on the lattice.
source: Holmes and Wilson (1998), Fig. 1

model:
  kind: automaton
  parameters: {c_s: 2, c_i: 4}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: c_i}}   # inferior, and global

space: {size: [96, 96], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 200}

record: {fields: false, means: {every: 2}}

theory:
  patch_model: {}

sweep:
  vary:
    model.parameters.c_s: [1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75]
    model.parameters.c_i: [1.5, 2, 2.5, 3, 3.5, 4, 4.5, 5]

analysis:
  curves: [theory.patch_model.inferior, means.I.average]   # panels A and B

expect:
  # Between the two thresholds, I persists only because S is local.
  means.I.average:
    - {where: {model.parameters.c_s: 2, model.parameters.c_i: 3}, min: 0.1}
    - {where: {model.parameters.c_s: 1.75, model.parameters.c_i: 2}, min: 0.1}
    - {where: {model.parameters.c_s: 2.5, model.parameters.c_i: 3}, max: 0}
    - {where: {model.parameters.c_s: 1.25, model.parameters.c_i: 2}, value: 0.5, within: 0.008}
  theory.patch_model.persists:
    - {where: {model.parameters.c_s: 2, model.parameters.c_i: 3}, value: false}
    - {where: {model.parameters.c_s: 1.75, model.parameters.c_i: 2}, value: false}
    - {where: {model.parameters.c_s: 2, model.parameters.c_i: 4.5}, value: true}
