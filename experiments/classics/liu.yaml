# Mussels move fast when they are sparse or crowded, and slowly in between. Nobody is born or dies,
# yet an even bed separates into clumps, as in the Cahn-Hilliard equation. A Fourier mode grows at
# -g k^2 - kappa k^4, which is highest at k^2 = -g/(2 kappa), where it is g^2/(4 kappa). The clumps'
# densities are from a spectral solution with SciPy's BDF.
description: Movement that depends on density separates an even mussel bed into clumps.
source: after Liu and others 2013

model:
  kind: pde
  parameters: {beta: 1.89, kappa: 0.1, cover: 0.6}
  define:
    g: (m^2 - beta*m + 1)*(3*m^2 - 2*beta*m + 1)
  species:
    m: {rate: ddx(g*ddx(m)) - kappa*lap(lap(m))}

space: {size: [136], cells: [680], boundary: periodic}
start: {densities: {m: cover + 0.01*cos(2*pi*x/13.6)}}
time: {end: 3000}

theory:
  turing: {}

expect:
  theory.turing.growth_rate: {value: 0.0045131, within: 0.01%}
  theory.turing.wavelength: {value: 13.632, within: 0.01%}
  means.m.final: {value: cover, within: 1e-9}
  pattern.m.max: {value: 0.94027, within: 0.2%}
  pattern.m.min: {value: 0.28319, within: 0.5%}
