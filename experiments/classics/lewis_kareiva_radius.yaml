# A curved front is slower than a straight one, so a small disc shrinks. These are 2% below and 2%
# above the critical radius of 7.34, which is from a radial simulation. The grid is one quadrant.
description: With a strong Allee effect an introduction must exceed a critical radius.
source: after Lewis and Kareiva 1993

model:
  kind: pde
  parameters: {a: 0.4, radius: 7}
  species:
    n: {growth: (1 - n)*(n - a), diffusion: 1}

space: {size: [20, 20], cells: [80, 80]}
start: {densities: {n: "hypot(x, y) < radius"}}
time: {end: 500}

sweep:
  vary: {model.parameters.radius: [7.2, 7.48]}

expect:
  means.n.final:
    - {where: {model.parameters.radius: 7.2}, max: 1e-6}
    - {where: {model.parameters.radius: 7.48}, min: 0.99}
