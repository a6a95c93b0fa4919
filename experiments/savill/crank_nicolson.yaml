description: The predator-prey spirals on the paper's own grid, with its implicit scheme.
source: Savill and Hogeweg (1999), Figs 2 and 8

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

space: {size: [100, 100], cells: [333, 333], boundary: reflecting}

start:
  densities:                    # the equilibrium, with crossed gradients that wind up into spirals
    r: 0.219512*(1 + 0.9*cos(pi*x/100))
    p: 2.38846*(1 + 0.5*cos(pi*y/100))
  spin_up: 500                  # r1 and p1 alone

# An explicit method would need a step below 0.0225 here. The prey contest is over by t = 300; the
# predators' takes until about 3200.
time: {end: 300, step: 0.1, method: crank_nicolson}

record:
  fields: {every: 20}
  means: {every: 1}
  probes: {every: 0.5}
  window: {length: 100, every: 1, cells: [333, 333]}

analysis:
  uniformity: {from: 80, to: 100}

# The values are those of configs/savill_2d_pde.yaml, which uses explicit steps on a coarser grid.
expect:
  waves.r.mean: {value: 0.270, within: 3%, published: 0.221}
  waves.r.amplitude: {value: 0.245, within: 6%, published: 0.196}
  waves.p.mean: {value: 2.357, within: 1%, published: 2.4}
  waves.p.amplitude: {value: 0.947, within: 10%, published: 0.9}
  waves.r.wavenumber: {value: 0.186, within: 20%, published: 0.22}
  waves.r.period: {value: 13.6, within: 5%}
  # Eq. 30 is sensitive to the depth of the troughs, so it is held to a factor of 2.
  exclusion.r2.lambda: {min: 0.012, max: 0.048, published: 0.029}
  exclusion.p2.lambda: {min: 0.0008, max: 0.0032, published: 0.0019}
  exclusion.r2.rate: {value: 0.0198, within: 15%}
  exclusion.r2.half_time: {value: 85, within: 20%}
  uniformity.r2.minimum: {min: 2, published: 1}
  uniformity.r2.maximum: {max: 20, published: 50}
