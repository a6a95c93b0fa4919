description: The pair approximation takes straight and bent triplets to be equally common. They are not.
source: Course project 9

model:
  kind: automaton
  parameters: {b: 2}
  species:
    S: {death: 1, birth: {local: b}}

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 1}

time: {end: 600}   # the 200 frames that are stored by default give the triplets

record: {means: {every: 2}}

theory:
  pair: {}

sweep:
  together:
    model.parameters.b: [1.7, 1.8, 2, 2.5, 3, 4, 6]
    time.end: [4800, 2400, 1200, 600, 400, 200, 200]

# Take an individual and an empty neighbour. `straight` is the chance of another individual directly
# beyond the gap, and `bent` that of one to its side. A bent one is nearer, and so more often kin.
analysis:
  curves:
    - - lattice.neighbourhoods.triplets.S.straight.average
      - lattice.neighbourhoods.triplets.S.bent.average
    - lattice.neighbourhoods.triplets.S.difference.average
    - lattice.approximations.pair.S.error

expect:
  lattice.neighbourhoods.triplets.S.straight.average:
    - {where: {model.parameters.b: 1.7}, value: 0.1789, within: 0.003}
    - {where: {model.parameters.b: 1.8}, value: 0.2287, within: 0.003}
    - {where: {model.parameters.b: 2}, value: 0.3117, within: 0.003}
    - {where: {model.parameters.b: 2.5}, value: 0.4548, within: 0.003}
    - {where: {model.parameters.b: 3}, value: 0.5484, within: 0.003}
    - {where: {model.parameters.b: 4}, value: 0.6633, within: 0.003}
    - {where: {model.parameters.b: 6}, value: 0.7767, within: 0.003}
  lattice.neighbourhoods.triplets.S.bent.average:
    - {where: {model.parameters.b: 1.7}, value: 0.2333, within: 0.003}
    - {where: {model.parameters.b: 1.8}, value: 0.2745, within: 0.003}
    - {where: {model.parameters.b: 2}, value: 0.3453, within: 0.003}
    - {where: {model.parameters.b: 2.5}, value: 0.4727, within: 0.003}
    - {where: {model.parameters.b: 3}, value: 0.5592, within: 0.003}
    - {where: {model.parameters.b: 4}, value: 0.6681, within: 0.003}
    - {where: {model.parameters.b: 6}, value: 0.7786, within: 0.003}
  lattice.neighbourhoods.triplets.S.difference.average:
    - {where: {model.parameters.b: 1.7}, value: 0.0544, within: 0.0015}
    - {where: {model.parameters.b: 1.8}, value: 0.0458, within: 0.0015}
    - {where: {model.parameters.b: 2}, value: 0.0336, within: 0.0015}
    - {where: {model.parameters.b: 2.5}, value: 0.0179, within: 0.0015}
    - {where: {model.parameters.b: 3}, value: 0.0108, within: 0.0015}
    - {where: {model.parameters.b: 4}, value: 0.0048, within: 0.0015}
    - {where: {model.parameters.b: 6}, value: 0.0019, within: 0.0015}
  # Exactly 1/b, for births to balance deaths.
  lattice.neighbourhoods.neighbours.S.empty.average:
    - {where: {model.parameters.b: 1.7}, value: 1/1.7, within: 0.002}
    - {where: {model.parameters.b: 1.8}, value: 1/1.8, within: 0.002}
    - {where: {model.parameters.b: 2}, value: 1/2, within: 0.002}
    - {where: {model.parameters.b: 2.5}, value: 1/2.5, within: 0.002}
    - {where: {model.parameters.b: 3}, value: 1/3, within: 0.002}
    - {where: {model.parameters.b: 4}, value: 1/4, within: 0.002}
    - {where: {model.parameters.b: 6}, value: 1/6, within: 0.002}
  lattice.approximations.pair.S.error:
    - {where: {model.parameters.b: 1.7}, value: 0.1438, within: 0.006}
    - {where: {model.parameters.b: 3}, value: 0.0071, within: 0.003}
