description: Hosts that disperse more often exclude those that disperse as far, but less often.
source: Savill and Hogeweg (1999), Fig. 12 and the last column of Table 1

model:
  kind: cml                     # a coupled map lattice: each generation disperses, then grows
  parameters: {a: 2, b: 300, c: 0.05, d: 1}
  species:
    r:                          # hosts; in a formula, r is the total of r1 and r2
      growth: a*max(1 - r/b, 0)*exp(-c*p)     # exp(-c*p) is the chance of escaping parasitism
      dispersal: {kernel: square}
      types:                    # they differ only in how many of them leave
        r1: {share: 0.99, dispersal: {range: 2, fraction: 0.2}}
        r2: {share: 0.01, dispersal: {range: 2, fraction: 0.4}}
    p:                          # parasitoids
      growth: d*r*(1 - exp(-c*p))/p           # the parasitised hosts, shared out per capita
      dispersal: {fraction: 0.9, kernel: square, range: 2}

space: {size: [200], boundary: periodic}

start:
  densities:                    # the equilibrium, with noise
    r: 26.6*(0.5 + random())
    p: 12*(0.5 + random())
  spin_up: 1000                 # the first types alone, until the waves have formed

time: {end: 1000}
record: {fields: false, probes: false, window: {length: 400}}
analysis: {invasion: {}}
sweep: {replicates: 20}         # analyse one file of runs/ for the curves of Fig. 12

expect:
  waves.r.mean: {value: 34.0, within: 8%, published: 34.7}
  waves.r.amplitude: {value: 29.4, within: 8%, published: 30.8}
  waves.r.wavenumber: {value: 0.218, within: 20%, published: 0.25}
  exclusion.r2.lambda: {value: 1.040, within: 0.025, published: 1.06}   # eq. 63: a multiplier
  exclusion.r2.rate: {value: 0.0189, within: 12%}
  exclusion.r2.half_time: {value: 225, within: 12%}
  exclusion.r2.invasion_exponent: {value: 0.0214, within: 12%}
