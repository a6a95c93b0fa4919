# Cells climb the gradient of a signal that they make. The uniform state gives way at chi = 4, to a
# wave of length 2 pi. The values of the peaks are from SciPy's boundary-value solver.
description: Aggregation by chemotaxis, with logistic growth.
source: After Keller and Segel

model:
  kind: pde
  parameters: {chi: 5}
  species:
    cells: {growth: 1 - cells, diffusion: 1, advection: [chi*ddx(signal)]}
    signal: {rate: cells - signal, diffusion: 1}

space: {size: [4*pi], cells: [160]}
start: {densities: {cells: 1 + 0.01*cos(x), signal: 1}}
time: {end: 80}

theory:
  turing: {}
  threshold: {parameter: chi, quantity: turing.growth_rate, range: [3, 5], points: 4}

expect:
  theory.threshold.value: {value: 4, within: 0.01%}
  pattern.cells.mode: {value: 4}
  pattern.cells.max: {value: 1.7234, within: 0.3%}
  means.cells.final: {value: 0.79937, within: 0.2%}
