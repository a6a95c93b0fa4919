description: Farther dispersers exclude nearer ones in host-parasitoid waves on a ring of patches.
source: Savill and Hogeweg (1999), Figs 3, 7 and 11a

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

space: {size: [200], boundary: periodic}      # add `mixed: true` to remove the waves

start:
  densities:                    # the equilibrium, with noise
    r: 26.6*(0.5 + random())
    p: 12*(0.5 + random())
  spin_up: 1000                 # r1 and p1 alone, until the waves have formed

time: {end: 1000}

record:
  fields: {every: 1}
  window: {length: 400}

analysis:
  invasion: {}
  redistribution: {ranges: [5, 15]}
