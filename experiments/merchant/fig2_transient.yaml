description: A train is selected for a while, until the second front is dragged forward.
source: Merchant and Nagata (2010), Fig. 2, model (iii)

model:
  kind: pde
  parameters:
    lambda0: 0.015   # the paper's label for how far B is past its Hopf point
    A: 3.02173
    C: 0.02923
    B: 2.54504 + lambda0/0.03684
    behind: 1000   # room for about ten wavelengths behind the front
    ahead: 3400    # and for a faster front ahead of it
  species:
    h: {rate: h*(1 - h) - p*(1 - exp(-B*h)), diffusion: 1}   # prey
    p: {rate: C*p*(A - 1 - A*exp(-B*h)), diffusion: 1}   # predator

space:
  size: [behind + ahead]
  origin: [-behind]
  cells: [2*(behind + ahead)]
  frame_speed: predicted   # the grid moves with the front that selects the train

start:
  pattern: {invasion: {invader: p}}   # coexistence on the left, prey alone on the right

# Heun's method on this grid is closer to the equations than Euler's on the paper's finer one.
time: {end: 10000, step: 0.1}

record: {fields: {every: 250}, means: {every: 50}, probes: false}

theory:
  wave_train: {}

expect:
  # The plateau is unstable, so round-off error grows in it and limits its width.
  # The time of the jump therefore depends on the arithmetic, and only its order is checked.
  train.pattern: {value: transient, published: transient}
  train.jump_time: {min: 3000, max: 9000}
  train.speed: {value: -2.244, within: 2%}
  train.wavelength: {value: 108.7, within: 2%}
