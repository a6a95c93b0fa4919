# Good and bad stripes take turns, and the front moves in pulses. The reference value is from the
# exact transfer matrix of the linearised equation across the two stripes.
description: The speed of an invasion across a striped habitat.
source: after Shigesada, Kawasaki and Teramoto 1986

model:
  kind: pde
  parameters: {good_width: 2, bad_width: 1, r_good: 1, r_bad: -0.5, D_good: 1, D_bad: 0.5}
  define:
    good: mod(x, good_width + bad_width) < good_width
  species:
    n:
      growth: where(good, r_good, r_bad) - n
      diffusion: where(good, D_good, D_bad)

space: {size: [240], cells: [2400]}
start:
  densities: {n: 0.5*(x < 5)}
time: {end: 160}

theory:
  spreading: {period: good_width + bad_width}

expect:
  theory.spreading.0.speed: {value: 1.263716, within: 0.002%}
  front.speed: {value: 1.263716, within: 2%}
  front.limit_speed: {value: 1.263716, within: 0.5%}
