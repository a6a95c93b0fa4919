description: If exclusion takes time, the inferior species needs a lower birth rate.
source: Holmes and Wilson (1998), criterion 9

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
  densities: {S: 1, I: 0}   # I does not affect S, and S alone decides whether I can invade

time: {end: 300}

record: {fields: false, means: {every: 2}}

sweep:
  vary:
    model.parameters.tau: [0, 0.25, 0.5, 1, 2, 8]   # by 8, hardly any I lives to be excluded

analysis:
  coexistence: {}
  curves:
    - [lattice.coexistence.threshold, lattice.coexistence.criterion]

expect:
  lattice.coexistence.threshold:
    - {where: {model.parameters.tau: 0}, value: 2.252, within: 1.5%}
    - {where: {model.parameters.tau: 0.25}, value: 2.046, within: 1.5%}
    - {where: {model.parameters.tau: 0.5}, value: 1.91, within: 1.5%}
    - {where: {model.parameters.tau: 1}, value: 1.749, within: 1.5%}
    - {where: {model.parameters.tau: 2}, value: 1.616, within: 1.5%}
    - {where: {model.parameters.tau: 8}, value: 1.548, within: 1.5%}
  lattice.coexistence.criterion:
    - {where: {model.parameters.tau: 0}, value: 2.396, within: 1.5%}
    - {where: {model.parameters.tau: 0.25}, value: 2.208, within: 1.5%}
    - {where: {model.parameters.tau: 0.5}, value: 2.062, within: 1.5%}
    - {where: {model.parameters.tau: 1}, value: 1.86, within: 1.5%}
    - {where: {model.parameters.tau: 2}, value: 1.663, within: 1.5%}
    - {where: {model.parameters.tau: 8}, value: 1.548, within: 1.5%}
