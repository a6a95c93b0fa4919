# regression: quick
# Two equal patches with an Allee effect. Uncoupled, one can be full and the other empty. That state
# survives weak dispersal, since too few migrants arrive to lift the poor patch over its threshold.
# It meets a saddle and vanishes in a fold at m = 0.2009.
description: Unequal stable states of two equal patches, and the dispersal rate that ends them.
source: "Spatial models in ecology and evolution: computer projects, project 6"

model:
  kind: pde  # without a `space`, these are ordinary differential equations
  # The course gives no values. These put the Allee threshold at 1 and the upper state at 3.
  parameters: {alpha: 8, gamma: 1, delta: 3, c: 1, m: 0.1}
  species:
    N1: {rate: (alpha*N1/(gamma + N1) - delta - c*N1)*N1 + m*(N2 - N1)}
    N2: {rate: (alpha*N2/(gamma + N2) - delta - c*N2)*N2 + m*(N1 - N2)}

theory:
  phase_plane: {}
  continuation: {parameter: m, range: [0, 0.6]}
  # The largest gamma at which a population is viable at all: only (0, 0) is left beyond it.
  equilibria: {}
  threshold: {parameter: gamma, quantity: equilibria.length, level: 2, range: [1.1, 1.3], points: 2, tolerance: 1e-6}

expect:
  theory.phase_plane.equilibria.length: {value: 9}
  theory.phase_plane.stable_count: {value: 4}
  theory.equilibria.0.state.N1: {value: 0, within: 1e-6}
  theory.equilibria.0.state.N2: {value: 0, within: 1e-6}
  theory.equilibria.0.type: {value: stable node}
  theory.equilibria.4.state.N1: {value: 1, within: 1e-6}
  theory.equilibria.4.state.N2: {value: 1, within: 1e-6}
  theory.equilibria.4.type: {value: unstable node}
  theory.equilibria.5.state.N1: {value: 1.107430, within: 1e-6}
  theory.equilibria.5.state.N2: {value: 0.039013, within: 1e-6}
  theory.equilibria.5.type: {value: saddle}
  theory.equilibria.6.state.N1: {value: 2.797639, within: 1e-6}
  theory.equilibria.6.state.N2: {value: 0.117813, within: 1e-6}
  theory.equilibria.6.type: {value: stable node}
  theory.equilibria.7.state.N1: {value: 2.849467, within: 1e-6}
  theory.equilibria.7.state.N2: {value: 0.788638, within: 1e-6}
  theory.equilibria.7.type: {value: saddle}
  theory.equilibria.8.state.N1: {value: 3, within: 1e-6}
  theory.equilibria.8.state.N2: {value: 3, within: 1e-6}
  theory.equilibria.8.type: {value: stable node}
  theory.equilibria.6.eigenvalues: {value: [[-1.230294, 0], [-1.757848, 0]], within: 1e-5}
  theory.continuation.folds.length: {value: 2}  # mirror images
  theory.continuation.folds.1.value: {value: 0.200934, within: 1e-5}
  theory.continuation.folds.1.state.N1: {value: 2.62175, within: 1e-2}
  theory.continuation.folds.1.state.N2: {value: 0.41178, within: 1e-2}
  theory.continuation.branch_points.0.value: {value: 0.5, within: 1e-5}
  theory.threshold.value: {value: (sqrt(alpha) - sqrt(delta))^2/c, within: 1e-5}
