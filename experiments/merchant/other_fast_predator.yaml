description: Interfering predators that diffuse three times as fast as their prey.
source: The method of Merchant and Nagata (2010), on kinetics that are not in the paper

model:
  kind: pde
  parameters: {A: 0.1, B: 0.06, C: 0.2, E: 0.1}
  define:
    eaten: h/(h + C + E*p)   # predators get in each other's way (Beddington and DeAngelis)
  species:
    h: {rate: h*(1 - h) - eaten*p, diffusion: 1}
    p: {growth: A*eaten - B, diffusion: 3}

space: {size: [3500], origin: [-1500], cells: [3500], frame_speed: predicted}

start:
  pattern: {invasion: {invader: p}}

time: {end: 6000, step: 0.125}

record: {fields: {every: 150}, probes: false}

theory:
  wave_train: {frequency: saddle}   # with unequal diffusion, the frequency of the leading edge

# Theory and simulation are held to the same value. The criterion is a conjecture, so the
# simulation is allowed 5%.
expect:
  theory.wave_train.speed: {value: -2.436, within: 0.1%}
  train.speed: {value: -2.436, within: 5%}
  theory.wave_train.wavelength: {value: 144.2, within: 0.1%}
  train.wavelength: {value: 144.2, within: 5%}
  train.plateau: {value: true}
