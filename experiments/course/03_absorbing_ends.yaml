# regression: quick
# Logistic growth on a patch whose edges kill. Only e = D/r matters. For small e the patch is full,
# apart from edge layers of width sqrt(e); at e = 1/pi^2 the losses over the edges win.
description: The equilibrium of Fisher's equation between absorbing ends.
source: "Spatial models in ecology and evolution: computer projects, project 3"

model:
  kind: pde
  parameters: {r: 1, e: 0.005, D: e*r}
  species:
    n: {growth: r*(1 - n), diffusion: D}

space: {size: [1], cells: [1000], boundary: absorbing}  # cells must be well under sqrt(e) wide

theory:
  steady_state: {}
  persistence: {}
  threshold: {parameter: e, quantity: persistence.n.eigenvalue, range: [0.01, 0.2]}
  steady_family:
    parameter: e
    values: [0.001, 0.01, 0.02, 0.05, 0.08, 0.1]  # one profile for each
    range: [0.002, 0.11]                        # and the total over this range,
    reference:                                    # beside its two asymptotes
      thin edge layers: 1 - 2*(3 - sqrt(3))*sqrt(e)
      near the threshold: 3/4*(1 - pi^2*e)

expect:
  theory.threshold.value: {value: 1/pi^2, within: 1e-5}
  theory.steady_state.n.total: {value: 1 - 2*(3 - sqrt(3))*sqrt(e), within: 1e-4}
  theory.steady_state.n.stable: {value: true}
  theory.steady_family.members.0.populations.n.max: {value: 0.9999996, within: 1e-4}
  theory.steady_family.members.1.populations.n.max: {value: 0.978162, within: 1e-4}
  theory.steady_family.members.2.populations.n.max: {value: 0.902498, within: 1e-4}
  theory.steady_family.members.3.populations.n.max: {value: 0.588652, within: 1e-4}
  theory.steady_family.members.4.populations.n.max: {value: 0.247003, within: 1e-4}
  theory.steady_family.members.5.populations.n.max: {value: 0.015359, within: 1e-4}
  theory.steady_family.members.0.populations.n.total: {value: 0.919808, within: 1e-4}
  theory.steady_family.members.1.populations.n.total: {value: 0.746211, within: 1e-4}
  theory.steady_family.members.2.populations.n.total: {value: 0.637860, within: 1e-4}
  theory.steady_family.members.3.populations.n.total: {value: 0.386729, within: 1e-4}
  theory.steady_family.members.4.populations.n.total: {value: 0.158597, within: 1e-4}
  theory.steady_family.members.5.populations.n.total: {value: 0.009782, within: 1e-4}
