description: The birth rate that a global inferior needs beside a local superior, and beside a global one.
source: Holmes and Wilson (1998), Fig. 1 and criteria 2 and 3

model:
  kind: automaton
  parameters: {c_s: 2, c_i: 4}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: c_i}}   # inferior, and global

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 1, I: 0}   # I does not affect S, and S alone decides whether I can invade

time: {end: 400}

record: {fields: false, means: {every: 2}}

sweep:
  together:
    model.parameters.c_s: [1.7, 1.8, 1.9, 2, 2.5, 3, 4, 6]
    time.end: [2400, 1000, 600, 400, 160, 120, 80, 60]

# I persists above each curve. `patch_threshold` is Fig. 1A and `criterion` is Fig. 1B. The criterion
# is a few percent above the exact `threshold`, because I collects in gaps that have long been safe.
analysis:
  coexistence: {}
  curves:
    - - lattice.coexistence.threshold
      - lattice.coexistence.criterion
      - lattice.coexistence.patch_threshold
    - lattice.coexistence.relative_threshold

expect:
  lattice.coexistence.threshold:
    - {where: {model.parameters.c_s: 1.7}, value: 1.265, within: 1.5%}
    - {where: {model.parameters.c_s: 1.8}, value: 1.602, within: 1.5%}
    - {where: {model.parameters.c_s: 1.9}, value: 1.92, within: 1.5%}
    - {where: {model.parameters.c_s: 2}, value: 2.252, within: 1.5%}
    - {where: {model.parameters.c_s: 2.5}, value: 4.125, within: 1.5%}
    - {where: {model.parameters.c_s: 3}, value: 6.46, within: 1.5%}
    - {where: {model.parameters.c_s: 4}, value: 12.62, within: 1.5%}
    - {where: {model.parameters.c_s: 6}, value: 30.88, within: 1.5%}
  lattice.coexistence.criterion:
    - {where: {model.parameters.c_s: 1.7}, value: 1.305, within: 1.5%}
    - {where: {model.parameters.c_s: 1.8}, value: 1.683, within: 1.5%}
    - {where: {model.parameters.c_s: 1.9}, value: 2.033, within: 1.5%}
    - {where: {model.parameters.c_s: 2}, value: 2.396, within: 1.5%}
    - {where: {model.parameters.c_s: 2.5}, value: 4.394, within: 1.5%}
    - {where: {model.parameters.c_s: 3}, value: 6.849, within: 1.5%}
    - {where: {model.parameters.c_s: 4}, value: 13.22, within: 1.5%}
    - {where: {model.parameters.c_s: 6}, value: 31.86, within: 1.5%}
  lattice.coexistence.patch_threshold:
    - {where: {model.parameters.c_s: 3}, value: 9, within: 1e-9, published: 9}
