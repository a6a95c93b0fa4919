description: Predicted wave trains and their stability for Ivlev's functional response.
source: Merchant and Nagata (2010), the curves of Figs 3 and 4, model (iii)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 3.02173
    C: 0.02923
    B: 2.54504 + lambda0/0.03684
    Dp: 1
  species:
    h: {rate: h*(1 - h) - p*(1 - exp(-B*h)), diffusion: 1}   # prey
    p: {rate: C*p*(A - 1 - A*exp(-B*h)), diffusion: Dp}   # predator

theory:
  wave_train: {invader: p}   # the pacemaker criterion, equation (16)
  lambda_omega: {parameter: B}   # equation (8), with this model's own normal form

sweep:
  vary:
    model.parameters.lambda0: [0.005, 0.01, 0.015, 0.03, 0.05, 0.075, 0.1, 0.14, 0.19]
    model.parameters.Dp: [1, 2]

analysis:
  curves:
    - [theory.wave_train.separated.speed, theory.wave_train.attached.speed]   # cases I and II
    - [theory.wave_train.speed, theory.lambda_omega.speed]
    - [theory.wave_train.c_sec, theory.wave_train.c_inv]
    - [theory.wave_train.growth_lab_frame, theory.wave_train.growth_front_frame]

# The paper prints no values. These come from a separate program that solves the same equations.
expect:
  theory.wave_train.c_sec:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: 0.227429, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 0.361161, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.439949, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: 0.501113, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: 0.232868, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: 0.442889, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: 0.540322, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: 0.61663, within: 0.001%}
  theory.wave_train.c_inv:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: 0.466829, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 0.478796, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.484298, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: 0.486026, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: 0.656121, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: 0.677119, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: 0.6849, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: 0.687344, within: 0.001%}
  theory.wave_train.case:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: II}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: I}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: I}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: I}
  theory.wave_train.speed:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: -2.25005, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -1.27566, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -1.06733, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: -0.96897, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: -3.35317, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: -1.49376, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: -1.14781, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: -1.04097, within: 0.01%}
  theory.wave_train.wavelength:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: 109.124, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 72.29, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 67.659, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: 67.089, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: 158.225, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: 85.532, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: 75.777, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: 76.431, within: 0.01%}
  theory.wave_train.period:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: -48.498, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -56.669, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -63.391, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: -69.237, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: -47.187, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: -57.259, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: -66.019, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: -73.423, within: 0.01%}
  theory.wave_train.saddle.speed:
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: -3.32198, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.05}, value: -1.45427, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: -1.11127, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: -0.9803, within: 0.01%}
  theory.wave_train.stable:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: false}
  theory.wave_train.group_velocity:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: -0.17491, within: 0.1%}
  theory.wave_train.phase_diffusion:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: -1.143, within: 1%}
  theory.wave_train.growth_rate:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: 0.0007331, within: 1%}
  theory.wave_train.growth_lab_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: -0.0007993, within: 2%}
  theory.wave_train.growth_front_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: -0.01801, within: 2%}
  theory.wave_train.wedge:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.015}, value: [-0.1608, -0.0292], within: 0.002}
