description: An unstable train survives as a band behind the front, with disorder in its wake.
source: Merchant and Nagata (2010), Fig. 5, model (ii)

model:
  kind: pde
  parameters:
    lambda0: 0.04   # the paper's label for how far B is past its Hopf point
    A: 0.15
    C: 0.2
    B: 0.1 - lambda0/8
  species:
    h: {rate: h*(1 - h) - h*p/(h + C), diffusion: 1}   # prey
    p: {rate: A*h*p/(h + C) - B*p, diffusion: 1}   # predator

space: {size: [4500], origin: [-500], cells: [9000]}   # at rest, as in the paper's figure

start:
  pattern: {invasion: {invader: p}}   # coexistence on the left, prey alone on the right

# Heun's method on this grid is closer to the equations than Euler's on the paper's finer one.
time: {end: 10000, step: 0.1}

record: {fields: {every: 250}, means: {every: 50}, probes: false}

theory:
  wave_train: {}

expect:
  theory.wave_train.stable: {value: false, published: false}
  # The paper leaves these open. Perturbations grow in place, but the front outruns them.
  theory.wave_train.instability.lab_frame: {value: absolute}
  theory.wave_train.instability.front_frame: {value: convective}
  theory.wave_train.family.eckhaus.0.wavelength: {value: 386.6, within: 0.1%}
  train.pattern: {value: regular}
  train.speed: {value: -1.309, within: 1%}
  train.band_width: {min: 400, max: 800}
