description: The lowest birth rate at which the contact process persists, with 8 neighbours.
source: Course project 9; Harris (1974)

# "The smallest b that survived" depends on the lattice's size and on the length of the run. But at
# the critical b, and only there, a full lattice thins as t^-0.4505: a power that is the same for
# all such models in two dimensions. The values of b must lie around the answer, so scan coarsely first.
model:
  kind: automaton
  parameters: {b: 2}
  species:
    S: {death: 1, birth: {local: b}}

space: {size: [512, 512], boundary: periodic, neighbours: 8}

start:
  densities: {S: 1}

time: {end: 500}

record: {fields: false, means: {every: 1}}

sweep:
  vary:
    model.parameters.b: {from: 1.437, to: 1.447, count: 5}
  replicates: 4

analysis:
  decay: {from: 50}
  crossings:
    critical: {quantity: lattice.decay.S.exponent, level: 0.4505, fit: line}

expect:
  crossings.critical.value: {value: 1.442, within: 0.005}
