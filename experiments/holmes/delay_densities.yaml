description: With delayed exclusion, the inferior species persists below the paper's criterion.
source: Holmes and Wilson (1998), eq 8 and criterion 9

# The paper gives no rules for this lattice. Here S is active as soon as it lands on I, but I stays
# and breeds for a further time tau, unless the site's death clears both.
model:
  kind: automaton
  parameters: {c_s: 2, c_i: 2, tau: 0.5}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: {I: {after: tau}}}   # superior, and local
    I: {death: 1, birth: {global: c_i}}   # inferior, and global

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 300}

record: {fields: false, means: {every: 2}}

sweep:
  together:
    model.parameters.c_i: [2, 3]   # criterion 9 asks for 2.06
    time.end: [600, 200]

analysis:
  coexistence: {}
  curves:
    - [means.I.average, lattice.coexistence.inferior_density]

expect:
  means.I.average:
    - {where: {model.parameters.c_i: 2}, value: 0.035, within: 0.007}
    - {where: {model.parameters.c_i: 3}, value: 0.276, within: 0.007}
  lattice.coexistence.inferior_density:
    - {where: {model.parameters.c_i: 2}, value: 0.035, within: 0.007}
    - {where: {model.parameters.c_i: 3}, value: 0.276, within: 0.007}
  lattice.coexistence.criterion_margin:
    - {where: {model.parameters.c_i: 2}, max: 0}
