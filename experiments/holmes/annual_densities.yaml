description: A local perennial and a global annual, beside the patch model.
source: Holmes and Wilson (1998), eq 4 and criteria 5 and 6

# The paper gives no rules for this lattice. These reduce to its eq 4 if all offspring are global.
model:
  kind: automaton
  update: synchronous   # death is a probability, and a birth rate a mean number of offspring
  parameters: {c_s: 1, delta_s: 0.5, c_i: 3}
  species:
    S: {death: delta_s, birth: {local: c_s}, displaces: [I]}   # a perennial, which wins any contest
    I: {death: 1, birth: {global: c_i}}   # an annual

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 1000}

record: {fields: false, means: {every: 2}}

theory:
  patch_model: {}

sweep:
  together:   # at the last point I has fewer offspring in its life than S, and yet persists
    model.parameters.c_s: [0.4, 1, 1.5, 0.34]
    model.parameters.delta_s: [0.2, 0.5, 0.5, 0.2]
    model.parameters.c_i: [3, 3, 6, 1.5]
    time.end: [1600, 600, 600, 3000]

analysis:
  coexistence: {}
  curves:
    - [means.S.average, theory.patch_model.superior]
    - [means.I.average, lattice.coexistence.inferior_density, theory.patch_model.inferior]

expect:
  means.S.average:
    - {where: {model.parameters.c_s: 0.4}, value: 0.4581, within: 0.003}
    - {where: {model.parameters.c_s: 1}, value: 0.5858, within: 0.003}
    - {where: {model.parameters.c_s: 1.5}, value: 0.8165, within: 0.003}
    - {where: {model.parameters.c_s: 0.34}, value: 0.2807, within: 0.01}
  means.I.average:
    - {where: {model.parameters.c_s: 0.4}, value: 0.3553, within: 0.003}
    - {where: {model.parameters.c_s: 1}, value: 0.1505, within: 0.003}
    - {where: {model.parameters.c_s: 1.5}, value: 0.0326, within: 0.003}
    - {where: {model.parameters.c_s: 0.34}, value: 0.103, within: 0.01}
  theory.patch_model.superior:
    - {where: {model.parameters.c_s: 0.4}, value: 0.5533, within: 0.0001}
    - {where: {model.parameters.c_s: 1}, value: 0.6438, within: 0.0001}
    - {where: {model.parameters.c_s: 1.5}, value: 0.8326, within: 0.0001}
    - {where: {model.parameters.c_s: 0.34}, value: 0.4562, within: 0.0001}
  theory.patch_model.inferior:
    - {where: {model.parameters.c_s: 0.4}, value: 0.2057, within: 0.0001}
    - {where: {model.parameters.c_s: 1}, value: 0.0447, within: 0.0001}
    - {where: {model.parameters.c_s: 1.5}, value: 0.0015, within: 0.0001}
    - {where: {model.parameters.c_s: 0.34}, value: 0, within: 0.0001}
