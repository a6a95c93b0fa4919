# Theory alone. For a Fourier mode of wavenumber k, let s = (k*dx)^2. The cycle is unstable for s
# from 0.1236 to 2.760, and again from 3.259. A grid of cell size h reaches s = 4*(dx/h)^2 at most,
# so it holds none of these modes when h > 5.7*dx: here, with 552 cells or fewer.
description: The uniform cycle is unstable to waves a few trait steps long, which a coarse grid hides.
source: Cohen (2003), eqs. 4 to 6; the paper does not analyse this

model:
  kind: pde
  parameters:
    a: 1/3          # the most that a predator eats
    b: 3            # conversion of prey into predators
    c: 0.2          # the prey density that half satiates a predator
    beta1: 1.01     # prey births
    beta2: 0.02     # predator births
    mu1: 1          # prey crowding
    mu2: 0.02       # predator crowding
    eta: 0.01       # the share of newborns that mutate, each way
    dx: 0.001       # the size of a mutation and the reach of predation: not the cell size
  define:
    # Prey of one trait value compete only with each other.
    crowding: mu1*u
  species:
    # 3*z + dx^2*lap(z) is z summed over a trait value and its two neighbours.
    u:              # prey
      growth: beta1 - crowding - a*(3*v + dx^2*lap(v))/(u + c)
      diffusion: eta*beta1*dx^2
    v:              # predator
      growth: beta2 - mu2*b*v/(3*u + dx^2*lap(u))
      diffusion: eta*beta2*dx^2

space: {size: [pi], cells: [400], boundary: reflecting, labels: [trait]}

start:
  densities: {u: 0.2, v: 0.35}

theory:
  floquet:
    at: [0.01^0.5/dx, 0.1^0.5/dx, 0.5^0.5/dx, 1^0.5/dx,
         1.4^0.5/dx, 2^0.5/dx, 3^0.5/dx, 4^0.5/dx]

sweep:
  vary:
    space.cells.0: [400, 550, 555, 3140]

analysis:
  curves: [theory.floquet.grid.growth_rate]

expect:
  theory.floquet.period: {value: 81.075, within: 0.05}
  theory.floquet.ill_posed: {value: false}
  theory.floquet.at.0.exponent: {value: -0.0018, within: 0.0005}
  theory.floquet.at.1.exponent: {value: -0.007, within: 0.0005}
  theory.floquet.at.2.exponent: {value: 0.0287, within: 0.0005}
  theory.floquet.at.3.exponent: {value: 0.0389, within: 0.0005}
  theory.floquet.at.4.exponent: {value: 0.0408, within: 0.0005}
  theory.floquet.at.5.exponent: {value: 0.0354, within: 0.0005}
  theory.floquet.at.6.exponent: {value: -0.0206, within: 0.0005}
  theory.floquet.at.7.exponent: {value: 0.0278, within: 0.0005}
  theory.floquet.bands.0: {value: [0.1236^0.5/dx, 2.760^0.5/dx], within: 0.05%}
  theory.floquet.bands.1.0: {value: 3.259^0.5/dx, within: 0.05%}
  theory.floquet.grid.verdict:
    - {where: {space.cells.0: [400, 550]}, value: too_coarse}
    - {where: {space.cells.0: [555, 3140]}, value: grid_scale}
