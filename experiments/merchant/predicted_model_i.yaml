description: Predicted wave trains and their stability for the lambda-omega system.
source: Merchant and Nagata (2010), the curves of Figs 3 and 4, model (i)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the growth rate of small oscillations
    w0: 0.14142
    l1: 9.25926
    w1: -14.32219
    Dp: 1
  species:
    h: {rate: lambda0*h - w0*p - (l1*h + w1*p)*(h^2 + p^2), diffusion: 1}
    p: {rate: w0*h + lambda0*p + (w1*h - l1*p)*(h^2 + p^2), diffusion: Dp}

theory:
  wave_train: {}   # no invader: the front runs into the unstable state itself
  lambda_omega: {parameter: lambda0}   # equation (8), with this model's own normal form

sweep:
  vary:
    model.parameters.lambda0: [0.01, 0.02, 0.035, 0.05, 0.075, 0.1, 0.15, 0.2]
    model.parameters.Dp: [1, 0.5]

analysis:
  curves:
    - [theory.wave_train.speed, theory.lambda_omega.speed]
    - [theory.wave_train.growth_lab_frame, theory.wave_train.growth_front_frame]

# The paper prints no values. These come from a separate program that solves the same equations.
expect:
  theory.wave_train.c_sec:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.2, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 0.447214, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.632456, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.2}, value: 0.894427, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: 0.17321, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.05}, value: 0.387597, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.1}, value: 0.549416, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.2}, value: 0.783988, within: 0.001%}
  theory.wave_train.case:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.2}, value: I}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.05}, value: I}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.1}, value: I}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.2}, value: I}
  theory.wave_train.speed:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -2.39828, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -0.71477, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -0.18919, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.2}, value: 0.31343, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: -2.07655, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.05}, value: -0.61679, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.1}, value: -0.16579, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.2}, value: 0.2751, within: 0.01%}
  theory.wave_train.wavelength:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 115.44, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 51.626, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 36.505, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.2}, value: 25.813, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: 99.955, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.05}, value: 44.624, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.1}, value: 31.776, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.2}, value: 22.61, within: 0.01%}
  theory.wave_train.period:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -48.134, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -72.227, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -192.953, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.2}, value: 82.356, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: -48.135, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.05}, value: -72.349, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.1}, value: -191.663, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.2}, value: 82.188, within: 0.01%}
  theory.wave_train.saddle.speed:
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: -2.08034, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.05}, value: -0.61973, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.1}, value: -0.16314, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.2}, value: 0.31107, within: 0.01%}
  theory.wave_train.stable:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: false}
  theory.wave_train.group_velocity:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -0.37651, within: 0.1%}
  theory.wave_train.phase_diffusion:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -1.8562, within: 1%}
  theory.wave_train.growth_rate:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 0.005068, within: 1%}
  theory.wave_train.growth_lab_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: 0.0006274, within: 2%}
  theory.wave_train.growth_front_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: -0.06401, within: 2%}
  theory.wave_train.wedge:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.05}, value: [-0.3219, 0.0107], within: 0.002}
