description: Predicted wave trains and their stability for the Holling-Tanner model.
source: Merchant and Nagata (2010), the curves of Figs 3 and 4, model (iv)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 6.92368
    C: 0.63542
    B: 0.02268 - lambda0
    Dp: 1
  species:
    h: {rate: h*(1 - h) - A*h*p/(h + C), diffusion: 1}   # prey
    p: {rate: B*p*(1 - p/h), diffusion: Dp}   # predator

theory:
  wave_train: {invader: p}   # the pacemaker criterion, equation (16)
  lambda_omega: {parameter: B}   # equation (8), with this model's own normal form

sweep:
  vary:
    model.parameters.lambda0: [0.002, 0.004, 0.007, 0.01, 0.013, 0.016, 0.018, 0.02]
    model.parameters.Dp: [1, 0.5]

analysis:
  curves:
    - [theory.wave_train.separated.speed, theory.wave_train.attached.speed]   # cases I and II
    - [theory.wave_train.speed, theory.lambda_omega.speed]
    - [theory.wave_train.c_sec, theory.wave_train.c_inv]
    - [theory.wave_train.growth_lab_frame, theory.wave_train.growth_front_frame]

# The paper prints no values. These come from a separate program that solves the same equations.
expect:
  theory.wave_train.c_sec:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: 0.089446, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.141423, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.016}, value: 0.178887, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.02}, value: 0.200001, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: 0.077581, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: 0.122705, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: 0.155369, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: 0.174324, within: 0.001%}
  theory.wave_train.c_inv:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: 0.27335, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.225211, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.016}, value: 0.163463, within: 0.001%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.02}, value: 0.103537, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: 0.193287, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: 0.159248, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: 0.115585, within: 0.001%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: 0.073212, within: 0.001%}
  theory.wave_train.case:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.016}, value: II}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.02}, value: II}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: I}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: I}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: II}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: II}
  theory.wave_train.speed:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: -5.74972, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -3.92526, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.016}, value: -2.85438, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.02}, value: -1.36319, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: -5.02657, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: -3.43021, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: -2.13671, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: -1.07873, within: 0.01%}
  theory.wave_train.wavelength:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: 285.892, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 241.909, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.016}, value: 248.409, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.02}, value: 193.712, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: 249.905, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: 211.348, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: 185.394, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: 152.138, within: 0.01%}
  theory.wave_train.period:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: -49.723, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -61.629, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.016}, value: -87.027, within: 0.01%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.02}, value: -142.102, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: -49.717, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: -61.614, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: -86.766, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: -141.035, within: 0.01%}
  theory.wave_train.saddle.speed:
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.004}, value: -5.21048, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.01}, value: -3.65505, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.016}, value: -2.38719, within: 0.01%}
    - {where: {model.parameters.Dp: 0.5, model.parameters.lambda0: 0.02}, value: -1.30163, within: 0.01%}
  theory.wave_train.stable:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: false}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: true}
  theory.wave_train.group_velocity:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: -0.0505, within: 0.1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: -0.03998, within: 0.1%}
  theory.wave_train.phase_diffusion:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: -0.3438, within: 1%}
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.01}, value: 0.5511, within: 1%}
  theory.wave_train.growth_rate:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: 2.4e-05, within: 1%}
  theory.wave_train.growth_lab_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: -0.0002244, within: 2%}
  theory.wave_train.growth_front_frame:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: -0.002919, within: 2%}
  theory.wave_train.wedge:
    - {where: {model.parameters.Dp: 1, model.parameters.lambda0: 0.004}, value: [-0.0496, -0.0261], within: 0.002}
