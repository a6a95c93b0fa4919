# regression: quick
description: How large a cost in growth can a faster diffuser bear, and still exclude the slower?
source: Savill and Hogeweg (1999), Fig. 10

model:
  kind: pde
  parameters: {a: 2.2, b: 1.1, c: 0.18, cost: 0}
  species:
    r:
      growth: a - b*r - p/(1 + r)
      types:
        # The slow prey grows faster by `cost`; the fast prey keeps a = 2.2.
        r1: {share: 0.5, diffusion: 0.5, parameters: {a: a + cost}}
        r2: {share: 0.5, diffusion: 1.0}
    p:
      growth: r/(1 + r) - c
      diffusion: 0.5

space: {size: [200], cells: [667], boundary: periodic}

start:
  densities: {r: 0.3, p: 2}
  pattern: limit_cycle_wave   # one travelling wave round the ring
  spin_up: 1000

time: {end: 2000, step: 0.01, method: euler}   # the paper's scheme

record: {fields: false, probes: false, window: false, means: {every: 1}}

sweep:
  vary:
    model.parameters.cost: [0, 0.001, 0.0019, 0.003, 0.005, 0.01]

analysis:
  crossings:
    # The fast type gains while its exclusion rate is above 0.
    break_even: {quantity: exclusion.r2.rate, level: 0}

# The cost comes straight off the exclusion rate, so break-even is the rate without a cost. The
# paper's 0.003 is not reproduced, just as its exclusion rate of about 0.003 is not.
expect:
  exclusion.r2.rate:
    - {where: {model.parameters.cost: 0}, value: 0.00192, within: 0.00005, published: 0.003}
    - {where: {model.parameters.cost: 0.001}, value: 0.00093, within: 0.00005}
    - {where: {model.parameters.cost: 0.0019}, value: 0.00003, within: 0.00005}
    - {where: {model.parameters.cost: 0.003}, value: -0.00106, within: 0.00005}
    - {where: {model.parameters.cost: 0.005}, value: -0.00304, within: 0.00005}
    - {where: {model.parameters.cost: 0.01}, value: -0.00802, within: 0.00005}
  crossings.break_even.value: {value: 0.00193, within: 2%, published: 0.003}
