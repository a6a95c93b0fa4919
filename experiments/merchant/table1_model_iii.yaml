description: The Hopf point and normal form of Ivlev's functional response.
source: Merchant and Nagata (2010), Table 1, model (iii)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 3.02173
    C: 0.02923
    B: 2.54504 + lambda0/0.03684
  species:
    h: {rate: h*(1 - h) - p*(1 - exp(-B*h)), diffusion: 1}   # prey
    p: {rate: C*p*(A - 1 - A*exp(-B*h)), diffusion: 1}   # predator

theory:
  equilibria: {}
  hopf: {parameter: B}   # where the equilibrium starts to oscillate

expect:
  theory.hopf.length: {value: 1, within: 0}
  theory.hopf.0.value: {value: 2.5450386, within: 0.0001%, published: 2.54504}
  theory.hopf.0.state.h: {value: 0.1579056, within: 0.0001%}
  theory.hopf.0.state.p: {value: 0.4018038, within: 0.0001%}
  theory.hopf.0.frequency: {value: 0.1414172, within: 0.0001%, published: 0.14142}
  theory.hopf.0.growth_slope: {value: 0.0368394, within: 0.001%, published: 0.03684}
  theory.hopf.0.supercritical: {value: true, published: true}
  theory.hopf.0.l1: {value: 0.234931, within: 0.001%}
  theory.hopf.0.w1: {value: -0.326375, within: 0.001%}
  # Not reproduced: the paper gives all four models the same c3.
  theory.hopf.0.c3: {value: -1.389238, within: 0.001%, published: -1.5468}
