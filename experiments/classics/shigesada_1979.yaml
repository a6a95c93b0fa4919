# The two competitors would coexist evenly, but u moves faster where v is common. If random
# movement is slow enough, they segregate. The onset is that of the longest wave, half a cosine, and
# the peak is from SciPy's BDF on a fine grid.
description: Cross-diffusion segregates two competitors.
source: after Shigesada, Kawasaki and Teramoto 1979

model:
  kind: pde
  parameters: {d: 0.025, pressure: 3}
  species:
    u: {rate: u*(5 - 3*u - v) + lap((d + pressure*v)*u)}
    v: {growth: 2 - u - 3*v, diffusion: d}

space: {size: [1], cells: [100]}
start: {densities: {u: 1.625 + 0.05*cos(pi*x), v: 0.125}}
time: {end: 600}

theory:
  turing: {}
  threshold: {parameter: d, quantity: turing.modes.growth_rate, range: [0.025, 0.04], points: 3}

expect:
  theory.threshold.value: {value: 0.0327884, within: 0.01%}
  pattern.u.max: {value: 2.06879, within: 0.1%}
