# regression: quick
# S stays at its density on the lattice with c_s = 2, and takes sites at the paper's rate
# C_s = delta/(1 - S). The final densities are from the method of steps with SciPy's DOP853, and
# the growth rates of a rare I from Lambert's function.
description: In the paper's delay equation, the inferior species persists just where criterion 9 says.
source: Holmes and Wilson (1998), eq 8 and criterion 9

model:
  kind: pde
  parameters:
    delta: 1
    tau: 0.5
    S: 0.3539
    C_s: delta/(1 - S)
    c_i: 3
  species:
    I:
      rate: -delta*I - C_s*S*delayed(I, tau)*exp(-delta*tau) + c_i*I*(1 - I - S)

start:
  densities: {I: 0.5}
time: {end: 20}

theory:
  equilibria: {}

sweep:
  vary:
    model.parameters.c_i: [2, 2.06195012, 3]   # the second is criterion 9

expect:
  theory.equilibria.0.eigenvalues.0.0:
    - {where: {model.parameters.c_i: 2}, value: -0.0481155, within: 1e-6}
    - {where: {model.parameters.c_i: 2.06195012}, value: 0, within: 1e-6}
    - {where: {model.parameters.c_i: 3}, value: 0.7047383, within: 1e-6}
  means.I.final:
    - {where: {model.parameters.c_i: 2}, value: 0.0113934, within: 0.1%}
    - {where: {model.parameters.c_i: 3}, value: 0.2020247, within: 0.1%}
