# Only rabid foxes wander. The epidemic passes as a pulse, and leaves the share of foxes that solves
# S = exp((S - 1)/m).
description: Rabies spreads through a population of foxes at 2 sqrt(1 - m).
source: after Murray, Stanley and Brown 1986

model:
  kind: pde
  parameters: {m: 0.5}
  species:
    S: {growth: -I}
    I: {growth: S - m, diffusion: 1}

space: {size: [400], cells: [1600]}
start: {densities: {S: 1, I: 0.1*(x < 5)}}
time: {end: 250}

theory:
  spreading: {}
  front_speed: {}

expect:
  theory.spreading.0.speed: {value: 2*sqrt(1 - m), within: 0.01%}
  theory.front_speed.speed: {value: 2*sqrt(1 - m), within: 0.01%}
  theory.front_speed.type: {value: pulled}
  theory.front_speed.behind.S: {value: 0.203188, within: 0.2%}
  front.speed: {value: 2*sqrt(1 - m), within: 2%}
