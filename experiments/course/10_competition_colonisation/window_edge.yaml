description: The equal birth rate above which the superior species excludes the inferior one.
source: Course project 10; Holmes and Wilson (1998)

model:
  kind: automaton
  parameters: {b: 1.8}
  species:
    S: {death: 1, birth: {local: b}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: b}}   # inferior, and global

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 1, I: 0}   # I does not affect S, and S alone decides whether I can invade

time: {end: 700}

record: {fields: false, means: {every: 2}}

sweep:
  vary:
    model.parameters.b: [1.8, 1.84, 1.88, 1.92, 1.96]

analysis:
  coexistence: {}
  crossings:   # a margin is the birth rate that I has, less the one that it needs
    edge: {quantity: lattice.coexistence.margin, level: 0, fit: line}
    criterion_3: {quantity: lattice.coexistence.criterion_margin, level: 0, fit: line}

expect:
  crossings.edge.value: {value: 1.890, within: 0.015}
  crossings.criterion_3.value: {value: 1.847, within: 0.015}
