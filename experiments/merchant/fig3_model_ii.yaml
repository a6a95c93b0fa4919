description: Simulated and predicted train speeds for the Rosenzweig-MacArthur model, with equal diffusion.
source: Merchant and Nagata (2010), Fig. 3, model (ii)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 0.15
    C: 0.2
    B: 0.1 - lambda0/8
    Dp: 1
    behind: 1000   # room for about ten wavelengths behind the front
    ahead: 2300    # and for a faster front ahead of it
  species:
    h: {rate: h*(1 - h) - h*p/(h + C), diffusion: 1}   # prey
    p: {rate: A*h*p/(h + C) - B*p, diffusion: Dp}   # predator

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
    model.parameters.lambda0: [0.01, 0.025, 0.04, 0.1, 0.19]
    model.parameters.ahead: [2300, 1400, 1000, 1000, 1000]

analysis:
  curves:
    - [train.speed, theory.wave_train.speed, theory.lambda_omega.speed]
    - [train.wavelength, theory.wave_train.wavelength]

# The paper prints no values. These come from a separate program's simulations.
expect:
  train.pattern:
    - {where: {model.parameters.lambda0: 0.01}, value: transient}
    - {where: {model.parameters.lambda0: 0.025}, value: regular}
    - {where: {model.parameters.lambda0: 0.04}, value: regular}
    - {where: {model.parameters.lambda0: 0.1}, value: regular}
    - {where: {model.parameters.lambda0: 0.19}, value: regular}
  train.speed:
    - {where: {model.parameters.lambda0: 0.01}, value: -2.487, within: 2%}
    - {where: {model.parameters.lambda0: 0.025}, value: -1.563, within: 1%}
    - {where: {model.parameters.lambda0: 0.04}, value: -1.309, within: 1%}
    - {where: {model.parameters.lambda0: 0.1}, value: -1.186, within: 1%}
    - {where: {model.parameters.lambda0: 0.19}, value: -1.562, within: 1%}
  train.wavelength:
    - {where: {model.parameters.lambda0: 0.01}, value: 117.3, within: 2%}
    - {where: {model.parameters.lambda0: 0.025}, value: 80.4, within: 1%}
    - {where: {model.parameters.lambda0: 0.04}, value: 71.8, within: 1%}
    - {where: {model.parameters.lambda0: 0.1}, value: 67.0, within: 1%}
    - {where: {model.parameters.lambda0: 0.19}, value: 96.3, within: 1%}
