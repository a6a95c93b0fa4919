description: The predator-prey wave on a ring, by the paper's Euler steps and by second-order ones.
source: Savill and Hogeweg (1999), Figs 8 and 9a, and Table 1, column "1D PDE"

model:
  kind: pde
  parameters: {a: 2.2, b: 1.1, c: 0.18}
  species:
    r:                          # prey; in a formula, r is the total of r1 and r2
      growth: a - b*r - p/(1 + r)
      types:                    # they differ only in how fast they diffuse
        r1: {share: 0.9, diffusion: 0.5}
        r2: {share: 0.1, diffusion: 1.0}
    p:                          # predators
      growth: r/(1 + r) - c
      types:
        p1: {share: 0.9, diffusion: 0.5}
        p2: {share: 0.1, diffusion: 1.0}

space: {size: [200], cells: [667], boundary: periodic}

start:
  densities: {r: 0.3, p: 2}
  pattern: limit_cycle_wave     # one travelling wave round the ring
  spin_up: 1000

time: {end: 50000, step: 0.01}

record: {fields: {every: 50}, means: {every: 5}, probes: false, window: {length: 150, every: 0.1}}

analysis:
  invasion: {length: 2000}      # also grow r2 and p2 while they are kept rare
  uniformity: {from: 500, to: 2250}

sweep:
  vary: {time.method: [euler, heun]}          # heun is close to the continuous limit

# The prey's published mean, amplitude, lambda and rate are not reproduced; the predators' are.
expect:
  waves.r.mean:
    - {where: {time.method: euler}, value: 0.3164, within: 0.5%, published: 0.268}
    - {where: {time.method: heun}, value: 0.31402, within: 0.5%, published: 0.268}
  waves.r.amplitude:
    - {where: {time.method: euler}, value: 0.3110, within: 0.5%, published: 0.266}
    - {where: {time.method: heun}, value: 0.30822, within: 0.5%, published: 0.266}
  waves.r.minimum:
    - {where: {time.method: euler}, value: 0.00541, within: 2%}
    - {where: {time.method: heun}, value: 0.005802, within: 2%}
  waves.p.mean:
    - {where: {time.method: euler}, value: 2.257, within: 0.5%, published: 2.25}
    - {where: {time.method: heun}, value: 2.2640, within: 0.5%, published: 2.25}
  waves.p.amplitude:
    - {where: {time.method: euler}, value: 1.203, within: 0.5%, published: 1.25}
    - {where: {time.method: heun}, value: 1.1950, within: 0.5%, published: 1.25}
  waves.r.wavenumber: {value: 0.031416, within: 1%, published: 0.031}
  waves.r.period:
    - {where: {time.method: euler}, value: 15.05, within: 1%}
    - {where: {time.method: heun}, value: 14.998, within: 1%}
  exclusion.r2.lambda:
    - {where: {time.method: euler}, value: 0.00219, within: 3%, published: 0.0039}
    - {where: {time.method: heun}, value: 0.00209, within: 3%, published: 0.0039}
  exclusion.p2.lambda:
    - {where: {time.method: euler}, value: 0.0000898, within: 3%, published: 0.0001}
    - {where: {time.method: heun}, value: 0.0000875, within: 3%, published: 0.0001}
  exclusion.r2.rate:
    - {where: {time.method: euler}, value: 0.001929, within: 1.5%, published: 0.003}
    - {where: {time.method: heun}, value: 0.001861, within: 1.5%, published: 0.003}
  exclusion.p2.rate:
    - {where: {time.method: euler}, value: 0.0001113, within: 1.5%}
    - {where: {time.method: heun}, value: 0.0001085, within: 1.5%}
  exclusion.r2.half_time:
    - {where: {time.method: euler}, value: 1137, within: 2%}
    - {where: {time.method: heun}, value: 1178, within: 2%}
  exclusion.p2.half_time:
    - {where: {time.method: euler}, value: 19690, within: 2%}
    - {where: {time.method: heun}, value: 20210, within: 2%}
  exclusion.r2.invasion_exponent:
    - {where: {time.method: euler}, value: 0.001941, within: 1%}
    - {where: {time.method: heun}, value: 0.00187242, within: 1%}
  exclusion.p2.invasion_exponent:
    - {where: {time.method: euler}, value: 0.0001128, within: 1%}
    - {where: {time.method: heun}, value: 0.00010990, within: 1%}
  # The gradient formula needs no cosine, and gives the exact exponent to within 1%.
  exclusion.r2.formulas.gradient.value:
    - {where: {time.method: euler}, value: 0.001941, within: 1%}
    - {where: {time.method: heun}, value: 0.00187242, within: 1%}
  exclusion.p2.formulas.gradient.value:
    - {where: {time.method: euler}, value: 0.0001128, within: 1%}
    - {where: {time.method: heun}, value: 0.00010990, within: 1%}
  uniformity.r1.minimum: {min: 100, published: 100}
  uniformity.r1.maximum: {max: 1000, published: 1000}
