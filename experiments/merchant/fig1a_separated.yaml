description: Two fronts move apart, with a plateau of coexistence between them.
source: Merchant and Nagata (2010), Fig. 1(a); a reconstruction, as it gives no parameters

model:
  kind: pde
  parameters:
    lambda0: 0.025   # the paper's label for how far B is past its Hopf point
    A: 0.15
    C: 0.2
    B: 0.1 - lambda0/8
  species:
    h: {rate: h*(1 - h) - h*p/(h + C), diffusion: 1}   # prey
    p: {rate: A*h*p/(h + C) - B*p, diffusion: 1}   # predator

space: {size: [4500], origin: [-500], cells: [9000]}   # at rest, as in the paper's figure

start:
  pattern: {invasion: {invader: p}}   # coexistence on the left, prey alone on the right

# Heun's method on this grid is closer to the equations than Euler's on the paper's finer one.
time: {end: 10000, step: 0.1}

record: {fields: {every: 250}, means: {every: 50}, probes: false}

theory:
  wave_train: {}

expect:
  theory.wave_train.case: {value: I}   # the oscillations spread more slowly than the predator
  train.plateau: {value: true, published: true}
  front.speed: {value: 0.33541, within: 1%}
  train.front_speed: {value: 0.301954, within: 1%}
  train.speed: {value: -1.563, within: 1%}
