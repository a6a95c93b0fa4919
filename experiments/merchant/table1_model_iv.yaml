# regression: quick
description: The Hopf point and normal form of the Holling-Tanner model.
source: Merchant and Nagata (2010), Table 1, model (iv)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 6.92368
    C: 0.63542
    B: 0.02268 - lambda0
  species:
    h: {rate: h*(1 - h) - A*h*p/(h + C), diffusion: 1}   # prey
    p: {rate: B*p*(1 - p/h), diffusion: 1}   # predator

theory:
  equilibria: {}
  hopf: {parameter: B}   # where the equilibrium starts to oscillate

expect:
  theory.hopf.length: {value: 1, within: 0}
  theory.hopf.0.value: {value: 0.02268025, within: 0.0001%, published: 0.02268}
  theory.hopf.0.state.h: {value: 0.095486, within: 0.0001%}
  theory.hopf.0.state.p: {value: 0.095486, within: 0.0001%}
  theory.hopf.0.frequency: {value: 0.1414221, within: 0.0001%, published: 0.14142}
  # The paper's label is the trace of the Jacobian, which is twice the growth rate.
  theory.hopf.0.growth_slope: {value: -0.5, within: 0.001%, published: -1}
  theory.hopf.0.supercritical: {value: true, published: true}
  theory.hopf.0.l1: {value: 0.403379, within: 0.001%}
  theory.hopf.0.w1: {value: -0.711793, within: 0.001%}
  # Not reproduced: the paper gives all four models the same c3.
  theory.hopf.0.c3: {value: -1.764579, within: 0.001%, published: -1.5468}
