# regression: quick
description: The host-parasitoid ring, averaged over 20 irregular wave patterns.
source: Savill and Hogeweg (1999), Table 1, column "1D CML"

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
sweep: {replicates: 20}

expect:
  waves.r.mean: {value: 34.0, within: 8%, published: 32.6}
  waves.r.amplitude: {value: 29.4, within: 8%, published: 28.2}
  waves.p.mean: {value: 11.72, within: 4%, published: 11.9}
  waves.p.amplitude: {value: 10.70, within: 4%, published: 11.0}
  waves.r.wavenumber: {value: 0.218, within: 20%, published: 0.24}
  # Eq. 61 is a multiplier, and the gain at the trough alone: its logarithm far exceeds the rate.
  exclusion.r2.lambda: {value: 1.21, within: 0.1, published: 1.24}
  exclusion.p2.lambda: {value: 1.31, within: 0.1, published: 1.41}
  exclusion.r2.formulas.cycle_average.value: {value: 0.0086, within: 30%}
  exclusion.p2.formulas.cycle_average.value: {value: 0.041, within: 30%}
  exclusion.r2.rate: {value: 0.0117, within: 15%}
  exclusion.p2.rate: {value: 0.042, within: 35%}
  exclusion.r2.half_time: {value: 343, within: 15%}
  exclusion.p2.half_time: {value: 45, within: 50%}
  exclusion.r2.invasion_exponent: {value: 0.0243, within: 15%}
  exclusion.p2.invasion_exponent: {value: 0.105, within: 25%}
