# regression: quick
# Crowding acts after a lag. The equilibrium loses its stability at r tau = pi/2, and its rightmost
# root is W(-r tau)/tau, with Lambert's function W. The cycle's values are from the method of steps
# with SciPy's DOP853, at a tolerance of 1e-11.
description: Logistic growth with a lag overshoots its capacity and cycles.
source: after Hutchinson 1948

model:
  kind: pde
  parameters: {r: 1.8, tau: 1, K: 1}
  species:
    n:
      growth: r*(1 - delayed(n, tau)/K)

start:
  densities: {n: K/2}   # and so it was before time 0
time: {end: 200}

theory:
  equilibria: {}
  hopf: {parameter: r, range: [0.5, 3]}

expect:
  theory.equilibria.1.type: {value: unstable focus}
  theory.equilibria.1.eigenvalues.0.0: {value: 0.0972149375, within: 1e-8}
  theory.equilibria.1.eigenvalues.0.1: {value: 1.6303539264, within: 1e-8}
  theory.hopf.0.value: {value: pi/2, within: 1e-8}
  theory.hopf.0.supercritical: {value: true}
  waves.n.period: {value: 4.183545, within: 0.05%}
  waves.n.minimum: {value: 0.197254, within: 0.2%}
  waves.n.maximum: {value: 2.298534, within: 0.1%}
