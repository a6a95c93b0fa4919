# Logistic growth and diffusion, with a share removed at the end of each season. While rare, the
# population grows at r + ln(kept)/T on average, and that takes the place of r in Fisher's speed.
description: A yearly cull slows an invasion.
source: after Lewis and Li 2012

model:
  kind: pde
  parameters: {r: 1, D: 1, kept: 0.5, T: 1}
  species:
    n: {growth: r*(1 - n), diffusion: D}
  pulses:
    - {every: T, set: {n: kept*n}}

space: {size: [260], cells: [1300]}
start:
  densities: {n: 0.5*(x < 5)}
time: {end: 200}
record: {window: false}  # the rise and fall within a season is not a wave to measure

theory:
  spreading: {}

expect:
  theory.spreading.0.speed: {value: 2*sqrt(D*(r + log(kept)/T)), within: 0.001%}  # 1.10789
  theory.spreading.0.elasticities.kept: {value: 1/(2*(r*T + log(kept))), within: 1e-4}
  front.speed: {value: 2*sqrt(D*(r + log(kept)/T)), within: 2%}
  front.limit_speed: {value: 2*sqrt(D*(r + log(kept)/T)), within: 0.5%}
