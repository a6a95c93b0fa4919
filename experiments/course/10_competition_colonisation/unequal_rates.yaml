description: The inferior species can persist with the lower birth rate, and below criterion 3.
source: Course project 10; Holmes and Wilson (1998)

model:
  kind: automaton
  parameters: {c_s: 2, c_i: 4}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: c_i}}   # inferior, and global

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 600}

record: {fields: false, means: {every: 2}}

sweep:
  together:
    # At c_s = 2, criterion 3 asks for c_i above 2.40, but 2.25 is enough.
    model.parameters.c_i: [1.6, 2.15, 2.33, 4]
    model.parameters.c_s: [1.75, 2, 2, 2]
    time.end: [1600, 450, 800, 300]

expect:
  means.I.average:
    - {where: {model.parameters.c_i: 1.6}, value: 0.079, within: 0.012}
    - {where: {model.parameters.c_i: 2.33}, value: 0.0205, within: 0.007}
    - {where: {model.parameters.c_i: 4}, value: 0.276, within: 0.006}
  extinction.I.extinct:
    - {where: {model.parameters.c_i: 2.15}, value: true}
