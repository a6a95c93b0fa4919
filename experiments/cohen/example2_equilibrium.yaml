# The paper multiplies out the denominators before it linearises (its eq. 8). That keeps the
# equilibrium but changes the eigenvalues. `scaled: 0` is the model; `scaled: 1` is eq. 8.
description: The equilibrium is unstable, but the printed eigenvalues belong to rescaled equations.
source: Cohen (2003), Example 2

model:
  kind: pde         # without a space, this is an ODE
  parameters: {a: 1/3, b: 3, c: 0.2, beta1: 1.01, beta2: 0.02, mu1: 1, mu2: 0.02, scaled: 0}
  species:
    u: {growth: (beta1 - mu1*u - 3*a*v/(u + c))*(u + c)^scaled}
    v: {growth: (beta2 - mu2*b*v/(3*u))*(3*u)^scaled}

theory:
  equilibria: {}
  threshold:        # the crowding at which the equilibrium turns stable
    {parameter: mu1, quantity: equilibria.1.eigenvalues.0.0, range: [1, 1.3], points: 2}

sweep:
  vary: {model.parameters.scaled: [0, 1]}

expect:
  theory.equilibria.1.state.u: {value: 0.364375, within: 1e-5, published: 0.364}
  theory.equilibria.1.state.v: {value: 0.364375, within: 1e-5, published: 0.364}
  theory.equilibria.1.eigenvalues.0:
    - where: {model.parameters.scaled: 0}
      value: [0.016229, 0.107703]
      within: 1e-5
      published: [0.00387, 0.085463]
    - where: {model.parameters.scaled: 1}
      value: [0.003872, 0.085463]
      within: 1e-5
      published: [0.00387, 0.085463]
  theory.threshold.value: {where: {model.parameters.scaled: 0}, value: 1.1053, within: 0.001}
