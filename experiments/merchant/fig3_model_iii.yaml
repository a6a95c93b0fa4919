description: Simulated and predicted train speeds for Ivlev's functional response, with equal diffusion.
source: Merchant and Nagata (2010), Fig. 3, model (iii)

model:
  kind: pde
  parameters:
    lambda0: 0.015   # the paper's label for how far B is past its Hopf point
    A: 3.02173
    C: 0.02923
    B: 2.54504 + lambda0/0.03684
    Dp: 1
    behind: 1000   # room for about ten wavelengths behind the front
    ahead: 3400    # and for a faster front ahead of it
  species:
    h: {rate: h*(1 - h) - p*(1 - exp(-B*h)), diffusion: 1}   # prey
    p: {rate: C*p*(A - 1 - A*exp(-B*h)), diffusion: Dp}   # predator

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
  wave_train: {stability: false}
  lambda_omega: {parameter: B}

sweep:
  together:
    model.parameters.lambda0: [0.015, 0.05, 0.1, 0.19]
    model.parameters.ahead: [3400, 1800, 1400, 1000]
    time.end: [10000, 6000, 8000, 8000]
    record.fields.every: [250, 250, 250, 250]

analysis:
  curves:
    - [train.speed, theory.wave_train.speed, theory.lambda_omega.speed]
    - [train.wavelength, theory.wave_train.wavelength]

# The paper prints no values. These come from a separate program's simulations.
expect:
  train.pattern:
    - {where: {model.parameters.lambda0: 0.015}, value: transient}
    - {where: {model.parameters.lambda0: 0.05}, value: transient}
    - {where: {model.parameters.lambda0: 0.1}, value: regular}
    - {where: {model.parameters.lambda0: 0.19}, value: regular}
  train.speed:
    - {where: {model.parameters.lambda0: 0.015}, value: -2.244, within: 2%}
    - {where: {model.parameters.lambda0: 0.05}, value: -1.272, within: 2%}
    - {where: {model.parameters.lambda0: 0.1}, value: -1.316, within: 1%}
    - {where: {model.parameters.lambda0: 0.19}, value: -1.508, within: 1%}
  train.wavelength:
    - {where: {model.parameters.lambda0: 0.015}, value: 108.7, within: 2%}
    - {where: {model.parameters.lambda0: 0.05}, value: 72.0, within: 2%}
    - {where: {model.parameters.lambda0: 0.1}, value: 97.2, within: 1%}
    - {where: {model.parameters.lambda0: 0.19}, value: 158.6, within: 1%}
