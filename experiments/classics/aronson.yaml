# Individuals move only where they are crowded, so the linear speed is 0. The front is pushed, and
# ends sharply: n = 1 - exp((x - ct)/sqrt(2)) behind it.
description: With diffusion in proportion to density, logistic growth spreads at 1/sqrt(2).
source: after Aronson 1980 and Newman 1980

model:
  kind: pde
  species:
    n: {growth: 1 - n, diffusion: n}

space: {size: [60], cells: [1200]}
start: {densities: {n: x < 5}}
time: {end: 60}

theory:
  front_speed: {}

expect:
  theory.front_speed.speed: {value: 1/sqrt(2), within: 0.01%}
  theory.front_speed.type: {value: pushed}
  front.speed: {value: 1/sqrt(2), within: 2%}
