# regression: quick
# Prey that do better in company, and predators that move 15 times as fast. A prey peak breeds
# predators, which spread out and hold down the prey around it, so the peaks of the two coincide.
# Try --set model.parameters.D2=90 (no pattern). With D2=300 the prey blow up: they collapse into
# spikes whose height is set by the grid, and `analyze` warns that the pattern is not resolved.
description: A Turing pattern in which predator and prey peak together.
source: "Spatial models in ecology and evolution: computer projects, project 1, model 1 (after Segel and Jackson 1972)"

model:
  kind: pde
  parameters: {r: 1, alpha: 1, beta: 1, gamma: 2, delta: 0.5, c: 1, D1: 10, D2: 150, L: 100}
  species:
    n: {growth: r*(1 + alpha*n) - beta*p, diffusion: D1}    # prey
    p: {growth: gamma*beta*n - delta - c*p, diffusion: D2}  # predator

space: {size: [L], cells: [400], boundary: reflecting}

start:
  densities:
    # The equilibrium with a 1% wave in the fastest mode. From noise, as in
    # 1.5*(1 + 0.01*normal()), a neighbouring mode may win instead.
    n: 1.5*(1 + 0.01*cos(7*pi*x/L))
    p: 2.5

time: {end: 200}

record:
  fields: {every: 1}

theory:
  turing: {}

expect:
  theory.turing.state.n: {value: 1.5, within: 1e-6}
  theory.turing.state.p: {value: 2.5, within: 1e-6}
  theory.turing.trace: {value: -1, within: 1e-6}
  theory.turing.determinant: {value: 3.75, within: 1e-6}
  theory.turing.band: {value: [0.150236, 0.332810], within: 1e-5}
  theory.turing.modes.unstable: {value: [5, 6, 7, 8, 9, 10]}
  theory.turing.modes.fastest: {value: 7}
  theory.turing.modes.growth_rate: {value: 0.268051, within: 0.1%}
  theory.turing.fastest_wavenumber: {value: 0.228562, within: 0.1%}
  theory.turing.critical_diffusion_ratio: {value: 5 + 10*sqrt(2)/3, within: 1e-4}
  theory.turing.phase.p: {value: in_phase}
  pattern.n.mode: {value: 7}
  pattern.n.stationary: {value: true}
  pattern.n.resolved: {value: true}
  pattern.n.min: {value: 0.193075, within: 1%}
  pattern.n.max: {value: 4.461381, within: 1%}
  pattern.n.mean: {value: 1.541931, within: 1%}
  pattern.p.min: {value: 2.103106, within: 1%}
  pattern.p.max: {value: 4.519328, within: 1%}
  pattern.p.mean: {value: 3.112090, within: 1%}
  pattern.p.correlation: {value: 0.9765, within: 0.005}
  pattern.p.phase: {value: in_phase}
