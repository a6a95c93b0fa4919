# regression: quick
description: Without waves the farther dispersers gain nothing, although the densities still cycle.
source: A control for Savill and Hogeweg (1999), Fig. 3

model:
  kind: cml                     # a coupled map lattice: each generation disperses, then grows
  parameters: {a: 2, b: 300, c: 0.05, d: 1}
  species:
    r:                          # hosts; in a formula, r is the total of r1 and r2
      growth: a*max(1 - r/b, 0)*exp(-c*p)     # exp(-c*p) is the chance of escaping parasitism
      dispersal: {fraction: 0.2, kernel: square}
      types:                    # they differ only in how far they go
        r1: {share: 0.99, dispersal: {range: 2}}
        r2: {share: 0.01, dispersal: {range: 3}}
    p:                          # parasitoids
      growth: d*r*(1 - exp(-c*p))/p           # the parasitised hosts, shared out per capita
      dispersal: {fraction: 0.9, kernel: square}
      types:
        p1: {share: 0.99, dispersal: {range: 2}}
        p2: {share: 0.01, dispersal: {range: 3}}

space: {size: [200], boundary: periodic}

start:
  densities:                    # the equilibrium, with noise
    r: 26.6*(0.5 + random())
    p: 12*(0.5 + random())
  spin_up: 1000                 # the first types alone, until the waves have formed

time: {end: 1000}
record: {fields: false, probes: false, window: {length: 400}}
analysis: {invasion: {}}

sweep:
  vary: {space.mixed: [false, true]}          # true spreads everyone evenly in each generation

expect:
  exclusion.r2.final_share:
    - {where: {space.mixed: false}, min: 0.99}
    - {where: {space.mixed: true}, value: 0.01, within: 1e-12}
  exclusion.p2.final_share:
    - {where: {space.mixed: false}, min: 0.99}
    - {where: {space.mixed: true}, value: 0.01, within: 1e-12}
  exclusion.r2.invasion_exponent: {where: {space.mixed: true}, value: 0, within: 1e-12}
  waves.r.amplitude: {min: 10}
