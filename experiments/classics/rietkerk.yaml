# Rain soaks in faster under plants, which so draw the surface water from the bare ground around
# them. The onset is from the eigenvalues of the linearised equations, worked out with NumPy.
# The pattern goes on creeping for decades, so `analyze` says that it is still changing.
description: Dryland vegetation breaks up into gaps, labyrinths and spots as the rain fails.
source: after Rietkerk and others 2002, in metres and days

model:
  kind: pde
  parameters: {rain: 1.1}
  define:
    uptake: 0.05*soil/(soil + 5)
    infiltration: 0.2*surface*(plants + 1)/(plants + 5)
  species:
    plants: {growth: 10*uptake - 0.25, diffusion: 0.1}
    soil: {rate: infiltration - uptake*plants - 0.2*soil, diffusion: 0.1}
    surface: {rate: rain - infiltration, diffusion: 100}

space: {size: [120, 120], cells: [120, 120], boundary: periodic}
start: {densities: {plants: 8*random(), soil: 5, surface: 12}}
time: {end: 2000}
labels: {plants: plant biomass, soil: soil water, surface: surface water, rain: rainfall}
units: {plants: g/m², soil: mm, surface: mm, rain: mm/day, time: days, space: m}

theory:
  turing: {}
  threshold: {parameter: rain, quantity: turing.growth_rate, range: [1.1, 1.4], points: 3}

expect:
  theory.threshold.value: {value: 1.25983, within: 0.01%}
