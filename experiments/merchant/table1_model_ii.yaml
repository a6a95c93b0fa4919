description: The Hopf point and normal form of the Rosenzweig-MacArthur model.
source: Merchant and Nagata (2010), Table 1, model (ii)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the paper's label for how far B is past its Hopf point
    A: 0.15
    C: 0.2
    B: 0.1 - lambda0/8
  species:
    h: {rate: h*(1 - h) - h*p/(h + C), diffusion: 1}   # prey
    p: {rate: A*h*p/(h + C) - B*p, diffusion: 1}   # predator

theory:
  equilibria: {}
  hopf: {parameter: B}   # where the equilibrium starts to oscillate

expect:
  theory.hopf.length: {value: 1, within: 0}
  theory.hopf.0.value: {value: 0.1, within: 0.0001%, published: 0.1}
  theory.hopf.0.state.h: {value: 0.4, within: 0.0001%}
  theory.hopf.0.state.p: {value: 0.36, within: 0.0001%}
  theory.hopf.0.frequency: {value: 0.1414214, within: 0.0001%, published: 0.14142}
  theory.hopf.0.growth_slope: {value: -8, within: 0.001%, published: -8}
  theory.hopf.0.supercritical: {value: true, published: true}
  theory.hopf.0.l1: {value: 0.416667, within: 0.001%}
  theory.hopf.0.w1: {value: -0.644498, within: 0.001%}
  theory.hopf.0.c3: {value: -1.546796, within: 0.001%, published: -1.5468}
