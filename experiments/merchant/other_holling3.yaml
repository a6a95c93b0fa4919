description: A predator with a sigmoid (Holling type III) functional response.
source: The method of Merchant and Nagata (2010), on kinetics that are not in the paper

model:
  kind: pde
  parameters: {A: 0.5, B: 0.477, C: 0.1}
  define:
    eaten: h^2/(h^2 + C^2)   # prey per predator
  species:
    h: {rate: h*(1 - h) - eaten*p, diffusion: 1}
    p: {growth: A*eaten - B, diffusion: 1}

space: {size: [1600], origin: [-1200], cells: [3200], frame_speed: predicted}

start:
  pattern: {invasion: {invader: p}}

time: {end: 8000, step: 0.1}

record: {fields: {every: 200}, probes: false}

theory:
  wave_train: {}

# Theory and simulation are held to the same value. The criterion is a conjecture, so the
# simulation is allowed 5%.
expect:
  theory.wave_train.speed: {value: -1.875, within: 0.1%}
  train.speed: {value: -1.875, within: 5%}
  theory.wave_train.wavelength: {value: 87.83, within: 0.1%}
  train.wavelength: {value: 87.83, within: 5%}
  train.pattern: {value: regular}
