description: The Hopf point and normal form of the lambda-omega system.
source: Merchant and Nagata (2010), Table 1, model (i)

model:
  kind: pde
  parameters:
    lambda0: 0.01   # the growth rate of small oscillations
    w0: 0.14142
    l1: 9.25926
    w1: -14.32219
  species:
    h: {rate: lambda0*h - w0*p - (l1*h + w1*p)*(h^2 + p^2), diffusion: 1}
    p: {rate: w0*h + lambda0*p + (w1*h - l1*p)*(h^2 + p^2), diffusion: 1}

theory:
  equilibria: {}
  hopf: {parameter: lambda0}   # where the equilibrium starts to oscillate

expect:
  theory.hopf.length: {value: 1, within: 0}
  theory.hopf.0.value: {value: 0, within: 1e-9, published: 0}
  theory.hopf.0.state.h: {value: 0, within: 1e-9}
  theory.hopf.0.state.p: {value: 0, within: 1e-9}
  theory.hopf.0.frequency: {value: 0.14142, within: 0.0001%, published: 0.14142}
  theory.hopf.0.growth_slope: {value: 1, within: 0.001%, published: 1}
  theory.hopf.0.supercritical: {value: true, published: true}
  theory.hopf.0.l1: {value: 9.25926, within: 0.001%}
  theory.hopf.0.w1: {value: -14.32219, within: 0.001%}
  theory.hopf.0.c3: {value: -1.546796, within: 0.001%, published: -1.5468}
