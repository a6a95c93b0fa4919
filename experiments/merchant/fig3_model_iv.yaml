description: Simulated and predicted train speeds for the Holling-Tanner model, with equal diffusion.
source: Merchant and Nagata (2010), Fig. 3, model (iv)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 6.92368
    C: 0.63542
    B: 0.02268 - lambda0
    Dp: 1
    behind: 2500   # room for about ten wavelengths behind the front
    ahead: 2700    # and for a faster front ahead of it
  species:
    h: {rate: h*(1 - h) - A*h*p/(h + C), diffusion: 1}   # prey
    p: {rate: B*p*(1 - p/h), diffusion: Dp}   # predator

space:
  size: [behind + ahead]
  origin: [-behind]
  cells: [2*(behind + ahead)]
  frame_speed: predicted   # the grid moves with the front that selects the train

start:
  pattern: {invasion: {invader: p}}   # coexistence on the left, prey alone on the right

# Heun's method on this grid is closer to the equations than Euler's on the paper's finer one.
time: {end: 20000, step: 0.1}

record: {fields: {every: 500}, means: {every: 50}, probes: false}

theory:
  wave_train: {stability: false}
  lambda_omega: {parameter: B}

sweep:
  together:
    model.parameters.lambda0: [0.01, 0.013, 0.016, 0.02]
    model.parameters.ahead: [2700, 1800, 1000, 1000]

analysis:
  curves:
    - [train.speed, theory.wave_train.speed, theory.lambda_omega.speed]
    - [train.wavelength, theory.wave_train.wavelength]

# The paper prints no values. These come from a separate program's simulations.
expect:
  train.pattern:
    - {where: {model.parameters.lambda0: 0.016}, value: regular}
  train.speed:
    - {where: {model.parameters.lambda0: 0.01}, value: -3.892, within: 1%}
    - {where: {model.parameters.lambda0: 0.016}, value: -2.936, within: 1%}
  train.wavelength:
    - {where: {model.parameters.lambda0: 0.01}, value: 239.8, within: 1%}
    - {where: {model.parameters.lambda0: 0.016}, value: 255.6, within: 1%}
