# regression: quick
description: The contact process, beside its mean-field and pair approximations.
source: Harris (1974); Holmes and Wilson (1998)

model:
  kind: automaton
  parameters: {b: 2}
  species:
    # Each individual dies at rate 1. At rate b it sends an offspring to one of its neighbours,
    # which is lost unless that site is empty.
    S: {death: 1, birth: {local: b}}

space: {size: [256, 256], boundary: periodic, neighbours: 4}

start:
  densities: {S: 1}

time: {end: 600}

record:
  fields: {every: 5}   # pairs and triplets are counted in these frames

theory:
  mean_field: {}   # no correlations: 1 - 1/b
  pair: {}         # correlations between neighbours only: (3b - 4)/(3b - 1)

expect:
  means.S.average: {value: 0.3539, within: 0.003}
  theory.mean_field.densities.S: {value: 1 - 1/b, within: 1e-7}
  theory.pair.densities.S: {value: (3*b - 4)/(3*b - 1), within: 1e-7}
  # Births must balance deaths, so exactly 1/b of an individual's neighbours are empty.
  lattice.neighbourhoods.neighbours.S.empty.average: {value: 1/b, within: 0.002}
  # The pair approximation takes both of these to be 1/3.
  lattice.neighbourhoods.triplets.S.straight.average: {value: 0.3117, within: 0.003}
  lattice.neighbourhoods.triplets.S.bent.average: {value: 0.3453, within: 0.003}
