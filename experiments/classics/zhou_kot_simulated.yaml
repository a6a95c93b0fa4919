# The model of zhou_kot.yaml, at 2% below and 2% above its critical speed of 10.93.
description: A population keeps pace with its habitat just below the critical speed, and not above.
source: after Zhou and Kot 2011

model:
  kind: cml
  order: [grow, disperse]
  parameters: {R: 2, L: 60, sigma: 10, c: 8}
  species:
    n:
      growth: where(abs(x - c*t) < L/2, R/(1 + (R - 1)*n), 0)
      dispersal: {kernel: gaussian, range: sigma}

space: {size: [7000], origin: [-100], cells: [3500]}
start: {densities: {n: abs(x) < L/2}}
time: {end: 600}

sweep:
  vary: {model.parameters.c: [10.72, 11.14]}

expect:
  means.n.final:
    - {where: {model.parameters.c: 10.72}, min: 1e-4}
    - {where: {model.parameters.c: 11.14}, max: 1e-8}
