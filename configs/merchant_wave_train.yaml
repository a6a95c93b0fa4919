# regression: quick
description: A predator invades its prey and leaves a band of regular waves, with disorder behind.
source: Merchant and Nagata (2010), model (ii), Fig. 5

model:
  kind: pde
  parameters: {A: 0.15, B: 0.095, C: 0.2}
  define:
    predation: h*p/(h + C)
  species:
    h: {rate: h*(1 - h) - predation, diffusion: 1}   # prey
    p: {rate: A*predation - B*p, diffusion: 1}       # predator

space:
  size: [1400]
  origin: [-1000]          # the front starts at x = 0, with about 14 wavelengths behind it
  cells: [2800]
  frame_speed: predicted   # the grid moves with the front, so a short domain is enough

start:
  pattern: {invasion: {invader: p}}   # coexistence on the left, prey alone on the right

time: {end: 10000, step: 0.1}

record: {fields: {every: 250}, probes: false}

theory:
  wave_train: {}   # predicted from the equations above, without simulating

expect:
  theory.wave_train.case: {value: II}   # the waves start right at the predator's front
  theory.wave_train.speed: {value: -1.28142, within: 0.01%}   # negative: away from the front
  theory.wave_train.wavelength: {value: 69.582, within: 0.01%}
  # Perturbations grow where they start, but the front outruns them. Hence the band.
  theory.wave_train.stable: {value: false, published: false}
  theory.wave_train.growth_lab_frame: {value: 0.013618, within: 2%}
  theory.wave_train.growth_front_frame: {value: -0.005229, within: 2%}
  front.speed: {value: 0.34641, within: 1%}
  train.pattern: {value: regular}
  train.speed: {value: -1.309, within: 1%}
  train.wavelength: {value: 71.8, within: 1%}
  train.band_width: {min: 400, max: 800}
