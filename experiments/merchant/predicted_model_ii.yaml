description: Predicted wave trains and their stability for the Rosenzweig-MacArthur model.
source: Merchant and Nagata (2010), the curves of Figs 3 and 4, model (ii)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 0.15
    C: 0.2
    B: 0.1 - lambda0/8
    Dp: 1
  species:
    h: {rate: h*(1 - h) - h*p/(h + C), diffusion: 1}   # prey
    p: {rate: A*h*p/(h + C) - B*p, diffusion: Dp}   # predator

theory:
  wave_train: {invader: p}   # the pacemaker criterion, equation (16)
  lambda_omega: {parameter: B}   # equation (8), with this model's own normal form

sweep:
  vary:
    model.parameters.lambda0: [0.005, 0.01, 0.016, 0.025, 0.04, 0.07, 0.1, 0.14, 0.19]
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
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.196307, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.025}, value: 0.301954, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: 0.371728, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.52915, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: 0.626802, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: 0.240453, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: 0.455876, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: 0.651353, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: 0.77493, within: 0.001%}
  theory.wave_train.c_inv:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.324037, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.025}, value: 0.33541, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: 0.34641, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.387298, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: 0.441588, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: 0.458258, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: 0.489898, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: 0.547723, within: 0.001%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: 0.6245, within: 0.001%}
  theory.wave_train.case:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.025}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: II}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: II}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: II}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: I}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: II}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: II}
  theory.wave_train.speed:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -2.50109, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.025}, value: -1.56211, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: -1.28142, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -1.19811, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: -1.38655, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: -3.09335, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: -1.60546, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: -1.43918, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: -1.65579, within: 0.01%}
  theory.wave_train.wavelength:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 117.956, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.025}, value: 80.294, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: 69.582, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 68.175, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: 81.039, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: 145.786, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: 88.112, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: 85.439, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: 101.083, within: 0.01%}
  theory.wave_train.period:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -47.162, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.025}, value: -51.401, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: -54.301, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -56.902, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.19}, value: -58.447, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: -47.129, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: -54.883, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: -59.367, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: -61.048, within: 0.01%}
  theory.wave_train.saddle.speed:
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.01}, value: -3.06886, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: -1.56998, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.1}, value: -1.32721, within: 0.01%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.19}, value: -1.40115, within: 0.01%}
  theory.wave_train.stable:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: false}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: false}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: false}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: false}
  theory.wave_train.group_velocity:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -0.19594, within: 0.1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: -0.41538, within: 0.1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -0.42671, within: 0.1%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: -0.49857, within: 0.1%}
  theory.wave_train.phase_diffusion:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -2.157, within: 1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: -2.8741, within: 1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -2.086, within: 1%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: -4.633, within: 1%}
  theory.wave_train.growth_rate:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.001451, within: 1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: 0.013659, within: 1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.009294, within: 1%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: 0.01442, within: 1%}
  theory.wave_train.growth_lab_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.0004306, within: 2%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: 0.013618, within: 2%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: 0.008821, within: 2%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: 0.01441, within: 2%}
  theory.wave_train.growth_front_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -0.01241, within: 2%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: -0.005229, within: 2%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: -0.01655, within: 2%}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: -0.003699, within: 2%}
  theory.wave_train.wedge:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: [-0.1635, 0.0144], within: 0.002}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.04}, value: [-0.2791, 0.2912], within: 0.002}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.1}, value: [-0.3596, 0.2089], within: 0.002}
    - {where: {model.parameters.Dp: 2, model.parameters.lambda0: 0.04}, value: [-0.318, 0.4068], within: 0.002}
