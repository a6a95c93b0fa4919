# Mussels shelter one another and strip the algae from the tide, so bands form across the current
# and creep into it. The values of theory are from the linearised equations with NumPy, and those of
# the full-grown bands from a spectral solution of the same ring.
description: Mussel beds form bands across the tidal current.
source: after van de Koppel and others 2005, in metres and hours

model:
  kind: pde
  parameters: {current: 360}
  species:
    mussels: {growth: 0.02*algae - 3/(150 + mussels), diffusion: 0.0005}
    algae: {rate: 100*(1.1 - algae) - algae*mussels, advection: [current]}

space: {size: [50], cells: [512], boundary: periodic}
start: {densities: {mussels: 100 + 5*cos(2*pi*x/6.25), algae: 0.5}}
time: {end: 17280}

theory:
  turing: {}

expect:
  theory.turing.wavelength: {value: 6.33904, within: 0.01%}
  theory.turing.speed: {value: -0.001477, within: 0.1%}
  pattern.mussels.speed: {value: -0.0021154, within: 0.5%}
  means.mussels.final: {value: 400.25, within: 0.5%}
