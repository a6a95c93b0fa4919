description: In the Brusselator with a slow substrate, the train follows its front.
source: The method of Merchant and Nagata (2010), on kinetics that are not in the paper

model:
  kind: pde
  parameters: {a: 1, b: 2.15}
  species:
    u: {rate: a - (b + 1)*u + u^2*v, diffusion: 1}
    v: {rate: b*u - u^2*v, diffusion: 0.1}

space: {size: [900], origin: [-700], cells: [3600], frame_speed: predicted}

start:
  pattern: invasion   # weak noise on the left of the unstable state

time: {end: 4000, step: 0.025}

record: {fields: {every: 100}, probes: false}

theory:
  wave_train: {frequency: saddle}   # with unequal diffusion, the frequency of the leading edge

# Theory and simulation are held to the same value. The criterion is a conjecture, so the
# simulation is allowed 5%.
expect:
  theory.wave_train.speed: {value: 8.41, within: 0.1%}
  train.speed: {value: 8.41, within: 5%}
  theory.wave_train.wavelength: {value: 52.92, within: 0.1%}
  train.wavelength: {value: 52.92, within: 5%}
  train.pattern: {value: regular}
