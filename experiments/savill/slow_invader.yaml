description: A slow diffuser cannot invade the wave of a fast one.
source: The reverse of Savill and Hogeweg (1999), Fig. 1

model:
  kind: pde
  parameters: {a: 2.2, b: 1.1, c: 0.18}
  species:
    r:                          # prey; in a formula, r is the total of r1 and r2
      growth: a - b*r - p/(1 + r)
      types:                    # they differ only in how fast they diffuse
        r1: {share: 0.9, diffusion: 1.0}
        r2: {share: 0.1, diffusion: 0.5}
    p:                          # predators
      growth: r/(1 + r) - c
      types:
        p1: {share: 0.9, diffusion: 1.0}
        p2: {share: 0.1, diffusion: 0.5}

space: {size: [200], cells: [667], boundary: periodic}

start:
  densities: {r: 0.3, p: 2}
  pattern: limit_cycle_wave     # one travelling wave round the ring
  spin_up: 1000

time: {end: 2000, step: 0.01}
record: {fields: false, probes: false, window: {length: 150, every: 0.2}}
analysis: {invasion: {}}

expect:
  exclusion.r2.invasion_exponent: {value: -0.00183972, within: 1%}
  exclusion.p2.invasion_exponent: {value: -0.00010814, within: 1%}
