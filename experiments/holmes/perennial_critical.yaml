description: The fewest offspring with which the local perennial persists.
source: Holmes and Wilson (1998), the margin m of the second model

model:
  kind: automaton
  update: synchronous
  parameters: {c_s: 0.69}
  species:
    S: {death: 0.5, birth: {local: c_s}}   # if its offspring were global, 0.5 would do

space: {size: [512, 512], boundary: periodic}

start:
  densities: {S: 1}

time: {end: 600}

record: {fields: false, means: {every: 1}}

sweep:
  vary:
    model.parameters.c_s: {from: 0.688, to: 0.696, count: 5}
  replicates: 2

analysis:
  decay: {from: 60}   # at the critical point, density falls as t^-0.4505
  crossings:
    critical: {quantity: lattice.decay.S.exponent, level: 0.4505, fit: line}

expect:
  crossings.critical.value: {value: 0.692, within: 0.004}
