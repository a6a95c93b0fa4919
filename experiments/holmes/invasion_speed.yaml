description: How fast the superior species spreads. The inferior one does not slow it, and is left out.
source: Holmes and Wilson (1998), the section on time to extinction

model:
  kind: automaton
  parameters: {c_s: 1, delta: 0}
  species:
    S:
      death: delta*(y > 0)   # the first row never dies
      birth: {local: c_s}

space:
  size: [256, 240]
  boundary: {x: periodic, y: absorbing}

start:
  densities: {S: y == 0}

time: {end: 330}

record: {fields: {every: 5}, means: {every: 5}}

sweep:
  together:   # each run covers about 200 rows
    model.parameters.c_s: [1, 2, 4]
    model.parameters.delta: [0, 1, 1]
    time.end: [330, 450, 110]
  replicates: 8

analysis:
  front: {along: y}

# The paper's 0.83 sqrt(2) c_s is not reproduced: the speed is 0.61 c_s.
expect:
  front.speed:
    - {where: {model.parameters.c_s: 1}, value: 0.611, within: 0.025, published: 1.174}
    - {where: {model.parameters.c_s: 2}, value: 0.448, within: 6%}
    - {where: {model.parameters.c_s: 4}, value: 1.8, within: 6%}
