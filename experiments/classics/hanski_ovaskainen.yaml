# The spatially realistic Levins model: p is the chance that a meadow is occupied. Large meadows
# send out more colonists and are lost less often. The species persists if e/c is below the
# landscape's capacity: the leading eigenvalue of area_i area_j exp(-alpha d_ij), for i other than j.
# The twelve meadows are invented. The expected values are from SciPy's eig and DOP853.
description: The metapopulation capacity of twelve meadows, and which of them matter most.
source: after Hanski and Ovaskainen 2000

model:
  kind: pde
  parameters: {c: 0.2, e: 0.25, alpha: 1}
  define:
    connectivity: convolve(area*p, exp(-alpha*distance)) - area*p  # from the other meadows
  species:
    p: {rate: c*connectivity*(1 - p) - e*p/area}

space: {patches: hanski_meadows.csv}
start:
  densities: {p: 0.5}
time: {end: 200}

theory:
  persistence: {}
  steady_state: {}
  threshold: {quantity: persistence.p.growth_rate, parameter: e, range: [0.1, 1]}

expect:
  theory.threshold.value: {value: c*2.3303338, within: 0.001%}  # c times the capacity
  theory.persistence.p.growth_rate: {value: 0.1297652, within: 0.001%}
  theory.persistence.p.core_patch: {value: Cow Pasture}
  theory.persistence.p.contributions.Cow Pasture: {value: 0.4237051, within: 0.001%}
  theory.steady_state.p.mean: {value: 0.2808183, within: 0.001%}
  means.p.final: {value: 0.2808183, within: 0.01%}
