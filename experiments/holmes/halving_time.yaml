description: A doomed inferior species halves more slowly than the paper's upper bound allows.
source: Holmes and Wilson (1998), eq 7

model:
  kind: automaton
  parameters: {c_s: 2, c_i: 2}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: c_i}}   # inferior, and global

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 400}

record: {fields: false, means: {every: 2}}

sweep:
  vary:
    model.parameters.c_i: [1.5, 1.75, 2]

analysis:
  coexistence: {}   # the halving time of a rare I, from the ages of the gaps in S
  curves:
    - [lattice.coexistence.halving_time, lattice.coexistence.halving_bound]

expect:
  lattice.coexistence.halving_time:
    - {where: {model.parameters.c_i: 1.5}, value: 1.5, within: 6%, published: under 1.20}
    - {where: {model.parameters.c_i: 2}, value: 4.45, within: 6%, published: under 2.71}
  lattice.coexistence.halving_bound:
    - {where: {model.parameters.c_i: 1.5}, value: 1.2, within: 6%}
    - {where: {model.parameters.c_i: 2}, value: 2.71, within: 6%}
