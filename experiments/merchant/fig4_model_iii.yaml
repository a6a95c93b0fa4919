description: Simulated and predicted train speeds for Ivlev's functional response, with unequal diffusion.
source: Merchant and Nagata (2010), Fig. 4, model (iii)

model:
  kind: pde
  parameters:
    lambda0: 0.03   # the paper's label for how far B is past its Hopf point
    A: 3.02173
    C: 0.02923
    B: 2.54504 + lambda0/0.03684
    Dp: 2
    behind: 1000   # room for about ten wavelengths behind the front
    ahead: 2500    # and for a faster front ahead of it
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
time: {end: 5000, step: 0.05}

record: {fields: {every: 250}, means: {every: 50}, probes: false}

theory:
  wave_train: {stability: false}
  lambda_omega: {parameter: B}

sweep:
  together:
    model.parameters.lambda0: [0.03, 0.05, 0.1, 0.19]
    model.parameters.ahead: [2500, 2200, 2200, 1600]
    time.end: [5000, 5000, 8000, 8000]
    record.fields.every: [250, 250, 250, 250]

analysis:
  curves:
    - [train.speed, theory.wave_train.speed, theory.wave_train.saddle.speed, theory.lambda_omega.speed]
    - [train.wavelength, theory.wave_train.wavelength]

# No reference simulations exist for this panel, so only theory and the invader are checked.
expect:
  theory.wave_train.speed:
    - {where: {model.parameters.lambda0: 0.05}, value: -1.49376, within: 0.01%}
    - {where: {model.parameters.lambda0: 0.1}, value: -1.14781, within: 0.01%}
    - {where: {model.parameters.lambda0: 0.19}, value: -1.04097, within: 0.01%}
  front.speed:
    - {where: {model.parameters.lambda0: 0.05}, value: 0.677119, within: 1%}
    - {where: {model.parameters.lambda0: 0.1}, value: 0.6849, within: 1%}
    - {where: {model.parameters.lambda0: 0.19}, value: 0.687344, within: 1%}
