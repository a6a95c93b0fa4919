# Below the density a the population declines, so the front has no linear speed. It retreats if a
# is above 1/2.
description: With a strong Allee effect a front moves at sqrt(2) (1/2 - a).
source: after Lewis and Kareiva 1993

model:
  kind: pde
  parameters: {a: 0.25}
  species:
    n: {growth: (1 - n)*(n - a), diffusion: 1}

space: {size: [100], cells: [400]}
start: {densities: {n: x < 20}}
time: {end: 150}

theory:
  front_speed: {}
  threshold: {parameter: a, quantity: front_speed.speed, range: [0.2, 0.9], points: 2}

expect:
  theory.front_speed.speed: {value: sqrt(2)*(1/2 - a), within: 0.01%}
  theory.front_speed.type: {value: bistable}
  theory.threshold.value: {value: 0.5, within: 0.01%}
  front.speed: {value: sqrt(2)*(1/2 - a), within: 2%}
