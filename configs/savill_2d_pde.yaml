description: Faster diffusers exclude slower ones among predator-prey spirals.
source: Savill and Hogeweg (1999), Figs 2, 8 and 9b, and Table 1, column "2D PDE"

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

# Coarser than the paper's grid and scheme, which experiments/savill/crank_nicolson.yaml has.
space: {size: [100, 100], cells: [100, 100], boundary: reflecting}

start:
  densities:                    # the equilibrium, with crossed gradients that wind up into spirals
    r: 0.219512*(1 + 0.9*cos(pi*x/100))
    p: 2.38846*(1 + 0.5*cos(pi*y/100))
  spin_up: 500                  # r1 and p1 alone

time: {end: 3200, step: 0.05}

record:
  fields: {every: 10}
  means: {every: 1}
  probes: {every: 0.5}
  window: {length: 150, every: 0.5}           # the end of the spin-up, where waves are measured

analysis:
  invasion: {length: 1000}      # also grow r2 and p2 while they are kept rare
  uniformity: {from: 80, to: 100}            # the ratio R, while the prey types are level

# The prey's published mean and amplitude are not reproduced.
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
  exclusion.p2.rate: {value: 0.00117, within: 15%}
  exclusion.p2.half_time: {value: 1775, within: 20%}
  exclusion.r2.invasion_exponent: {value: 0.0304, within: 15%}
  exclusion.p2.invasion_exponent: {value: 0.00198, within: 15%}
  uniformity.r2.minimum: {min: 2, published: 1}
  uniformity.r2.maximum: {max: 20, published: 50}
