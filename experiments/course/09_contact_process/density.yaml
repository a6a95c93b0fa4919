description: The density of the contact process against its birth rate, with 4 and 8 neighbours.
source: Course project 9; Harris (1974)

model:
  kind: automaton
  parameters: {b: 2}
  species:
    S: {death: 1, birth: {local: b}}

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 1}

time: {end: 600}

record: {fields: false, means: {every: 2}}

theory:
  mean_field: {}
  pair: {}

sweep:
  vary:
    space.neighbours: [4, 8]
  together:   # near the critical birth rate the density settles slowly, and wanders
    model.parameters.b: [1.5, 1.7, 1.8, 2, 2.5, 3, 4, 6]
    time.end: [3000, 4800, 2400, 1200, 600, 400, 200, 200]

analysis:
  curves:
    - [means.S.average, theory.pair.densities.S, theory.mean_field.densities.S]
    - lattice.approximations.pair.S.error

expect:
  means.S.average:
    - {where: {model.parameters.b: 1.7, space.neighbours: 4}, value: 0.1245, within: 0.006}
    - {where: {model.parameters.b: 1.8, space.neighbours: 4}, value: 0.2291, within: 0.003}
    - {where: {model.parameters.b: 2, space.neighbours: 4}, value: 0.3539, within: 0.003}
    - {where: {model.parameters.b: 2.5, space.neighbours: 4}, value: 0.5229, within: 0.003}
    - {where: {model.parameters.b: 3, space.neighbours: 4}, value: 0.6179, within: 0.003}
    - {where: {model.parameters.b: 4, space.neighbours: 4}, value: 0.725, within: 0.003}
    - {where: {model.parameters.b: 6, space.neighbours: 4}, value: 0.8229, within: 0.003}
    - {where: {model.parameters.b: 1.5, space.neighbours: 8}, value: 0.1322, within: 0.006}
    - {where: {model.parameters.b: 1.7, space.neighbours: 8}, value: 0.299, within: 0.003}
    - {where: {model.parameters.b: 1.8, space.neighbours: 8}, value: 0.3517, within: 0.003}
    - {where: {model.parameters.b: 2, space.neighbours: 8}, value: 0.433, within: 0.003}
    - {where: {model.parameters.b: 2.5, space.neighbours: 8}, value: 0.565, within: 0.003}
    - {where: {model.parameters.b: 3, space.neighbours: 8}, value: 0.6444, within: 0.003}
    - {where: {model.parameters.b: 4, space.neighbours: 8}, value: 0.7383, within: 0.003}
    - {where: {model.parameters.b: 6, space.neighbours: 8}, value: 0.8284, within: 0.003}
  # The pair approximation has the population persist here, at 1/7.
  extinction.S.extinct:
    - {where: {model.parameters.b: 1.5, space.neighbours: 4}, value: true}
  theory.pair.densities.S:
    - {where: {model.parameters.b: 1.5, space.neighbours: 4}, value: 0.1429, within: 0.0001}
    - {where: {model.parameters.b: 3, space.neighbours: 4}, value: 0.625, within: 0.0001}
    - {where: {model.parameters.b: 1.5, space.neighbours: 8}, value: 0.2632, within: 0.0001}
    - {where: {model.parameters.b: 3, space.neighbours: 8}, value: 0.65, within: 0.0001}
