# A slow consumer that needs mates, on a resource that moves 50 times as fast. A consumer peak eats
# a hollow in the resource, so the peaks of the two alternate: compare predator_prey.yaml.
# The reactions also have a saddle at n = 0.1127; `turing` picks the stable equilibrium by itself.
description: A Turing pattern in which consumer and resource peak in turn.
source: "Spatial models in ecology and evolution: computer projects, project 1, model 2"

model:
  kind: pde
  parameters: {r: 1, beta: 1, gamma: 1, delta: 0.1, D1: 0.1, D2: 5, L: 100}
  species:
    n: {growth: gamma*beta*n*p - delta, diffusion: D1}  # consumer
    p: {growth: r*(1 - p) - beta*n, diffusion: D2}      # resource

space: {size: [L], cells: [400], boundary: reflecting}

start:
  densities:  # the equilibrium, with a 1% wave in the fastest mode
    n: (1 + sqrt(0.6))/2*(1 + 0.01*cos(20*pi*x/L))
    p: (1 - sqrt(0.6))/2

time: {end: 2000}  # the pattern grows 15 times as slowly as in the other model

record:
  fields: {every: 10}

theory:
  turing: {}

expect:
  theory.turing.state.n: {value: 0.8872983, within: 1e-6}
  theory.turing.state.p: {value: 0.1127017, within: 1e-6}
  theory.turing.trace: {value: -0.0127017, within: 1e-6}
  theory.turing.determinant: {value: 0.0774597, within: 1e-6}
  theory.turing.band: {value: [0.446105, 0.882298], within: 1e-5}
  theory.turing.modes.unstable: {value: [15, 16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28]}
  theory.turing.modes.fastest: {value: 20}
  theory.turing.modes.growth_rate: {value: 0.0183695, within: 0.1%}
  theory.turing.fastest_wavenumber: {value: 0.628526, within: 0.1%}
  theory.turing.critical_diffusion_ratio: {value: 33.199642, within: 1e-4}
  theory.turing.phase.p: {value: anti_phase}
  pattern.n.mode: {value: 20}
  pattern.n.stationary: {value: true}
  pattern.n.resolved: {value: true}
  pattern.n.min: {value: 0.375420, within: 1%}
  pattern.n.max: {value: 1.678282, within: 1%}
  pattern.n.mean: {value: 0.995853, within: 1%}
  pattern.p.min: {value: 0.069727, within: 1%}
  pattern.p.max: {value: 0.129293, within: 1%}
  pattern.p.mean: {value: 0.098753, within: 1%}
  pattern.p.correlation: {value: -0.9973, within: 0.005}
  pattern.p.phase: {value: anti_phase}
