description: At equal birth rates, a global inferior and a local superior coexist in a narrow window.
source: Course project 10; Holmes and Wilson (1998)

model:
  kind: automaton
  parameters: {b: 1.8}
  species:
    S: {death: 1, birth: {local: b}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: b}}   # inferior, and global

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 900}

record: {fields: false, means: {every: 2}}

sweep:
  vary:
    model.parameters.b: {from: 1.5, to: 2.1, count: 13}

analysis:
  curves:
    - [means.S.average, means.I.average]

# Below b = 1.649 S dies out by itself, and leaves I at 1 - 1/b. Above 1.890 it excludes I.
expect:
  means.S.average:
    - {where: {model.parameters.b: {max: 1.55}}, max: 0}
    - {where: {model.parameters.b: 1.75}, value: 0.184, within: 0.01}
    - {where: {model.parameters.b: {min: 1.7}}, min: 0.1}
  means.I.average:
    - {where: {model.parameters.b: 1.5}, value: 1/3, within: 0.003}
    - {where: {model.parameters.b: 1.75}, value: 0.1418, within: 0.01}
    - {where: {model.parameters.b: 1.8}, value: 0.0832, within: 0.008}
    - {where: {model.parameters.b: 1.85}, min: 0.02}
    - {where: {model.parameters.b: {min: 1.95}}, max: 0}
