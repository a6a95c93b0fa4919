description: Simulated and predicted train speeds for the lambda-omega system, with equal diffusion.
source: Merchant and Nagata (2010), Fig. 3, model (i)

model:
  kind: pde
  parameters:
    lambda0: 0.02   # the growth rate of small oscillations
    w0: 0.14142
    l1: 9.25926
    w1: -14.32219
    Dp: 1
    behind: 1000   # room for about ten wavelengths behind the front
    ahead: 1000    # and for a faster front ahead of it
  species:
    h: {rate: lambda0*h - w0*p - (l1*h + w1*p)*(h^2 + p^2), diffusion: 1}
    p: {rate: w0*h + lambda0*p + (w1*h - l1*p)*(h^2 + p^2), diffusion: Dp}

space:
  size: [behind + ahead]
  origin: [-behind]
  cells: [2*(behind + ahead)]
  frame_speed: predicted   # the grid moves with the front that selects the train

start:
  pattern: invasion   # weak noise on the left of the unstable state

# Heun's method on this grid is closer to the equations than Euler's on the paper's finer one.
time: {end: 10000, step: 0.1}

record: {fields: {every: 250}, means: {every: 50}, probes: false}

theory:
  wave_train: {stability: false}
  lambda_omega: {parameter: lambda0}

sweep:
  together:
    model.parameters.lambda0: [0.02, 0.05, 0.1, 0.15, 0.2]
    time.end: [10000, 10000, 5000, 2500, 2500]
    record.fields.every: [250, 250, 250, 125, 125]

analysis:
  curves:
    - [train.speed, theory.wave_train.speed, theory.lambda_omega.speed]
    - [train.wavelength, theory.wave_train.wavelength]

# The paper prints no values. These come from a separate program's simulations.
expect:
  train.pattern:
    - {where: {model.parameters.lambda0: 0.05}, value: regular}
    - {where: {model.parameters.lambda0: 0.2}, value: regular}
  train.speed:
    - {where: {model.parameters.lambda0: 0.05}, value: -0.7138, within: 1%}
    - {where: {model.parameters.lambda0: 0.2}, value: 0.3098, within: 1%}
  train.wavelength:
    - {where: {model.parameters.lambda0: 0.05}, value: 51.5, within: 1%}
    - {where: {model.parameters.lambda0: 0.2}, value: 25.7, within: 1%}
