# Water runs down a slope, towards -x, and plants take it up. Bands of vegetation form across the
# slope and creep uphill. A spectral solution of this ring gives a speed of 0.8967 for five bands.
description: Banded vegetation that migrates up a dry hillside.
source: After Klausmeier (1999), in the customary form without units

model:
  kind: pde
  parameters: {rain: 2, loss: 0.45, runoff: 182.5}
  species:
    plants: {growth: water*plants - loss, diffusion: 1}
    water: {rate: rain - water - water*plants^2, advection: [-runoff]}

space: {size: [100], cells: [400], boundary: periodic}
start: {densities: {plants: 4.2 + 0.5*cos(2*pi*x/20), water: 0.107}}
time: {end: 250}
labels: {plants: plant biomass, water: water, x: distance uphill}

theory:
  turing: {}
  threshold: {parameter: rain, quantity: turing.growth_rate, range: [3, 3.5], points: 3}

expect:
  theory.turing.wavelength: {value: 21.725, within: 0.01%}
  theory.threshold.value: {value: 3.26688, within: 0.01%}
  pattern.plants.speed: {value: 0.8967, within: 0.2%}
  waves.plants.period: {value: 20/0.8967, within: 0.5%}
  pattern.plants.mode: {value: 5}
  means.plants.final: {value: 4.2677, within: 0.2%}
