description: The offspring that a global annual needs beside a local perennial, and beside a global one.
source: Holmes and Wilson (1998), Fig. 2 and criteria 5 and 6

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
  densities: {S: 1, I: 0}   # I does not affect S, and S alone decides whether I can invade

time: {end: 300}

record: {fields: false, means: {every: 1}}

sweep:
  together:
    model.parameters.c_s: [0.6, 0.72, 0.8, 1, 1.5, 2, 3, 5]
    time.end: [300, 600, 400, 300, 200, 200, 200, 1000]   # at the end gaps are rare, so it takes long

# I persists above each curve: `patch_threshold` is Fig. 2A, and `threshold` Fig. 2B. As the perennial
# fills the lattice, it matters less and less that it is local, and their ratio tends to 1.
analysis:
  coexistence: {}
  curves:
    - [lattice.coexistence.threshold, lattice.coexistence.patch_threshold]
    - lattice.coexistence.relative_threshold

expect:
  lattice.coexistence.threshold:
    - {where: {model.parameters.c_s: 0.6}, value: 1, within: 1%}
    - {where: {model.parameters.c_s: 1}, value: 2.414, within: 1%}
    - {where: {model.parameters.c_s: 1.5}, value: 5.448, within: 1%}
  lattice.coexistence.relative_threshold:
    - {where: {model.parameters.c_s: 1}, value: 0.86, within: 0.012}
    - {where: {model.parameters.c_s: 3}, value: 0.954, within: 0.012}
    - {where: {model.parameters.c_s: 5}, value: 0.987, within: 0.012}
