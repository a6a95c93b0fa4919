description: Do the farther dispersers win across the paper's ranges for individual hosts and parasitoids?
source: Savill and Hogeweg (1999), Appendix A

model:
  kind: ibm
  parameters:
    host_moves: 1         # the chance of dispersing in a generation
    parasitoid_moves: 1
    host_litter: 3
    parasitoid_litter: 3
    host_room: 5
  species:
    r:
      dispersal: {kernel: disc, fraction: host_moves}
      types:
        r1: {share: 0.9, dispersal: {range: 2}}
        r2: {share: 0.1, dispersal: {range: 3}}
    p:
      dispersal: {kernel: disc, fraction: parasitoid_moves}
      types:
        p1: {share: 0.9, dispersal: {range: 2}}
        p2: {share: 0.1, dispersal: {range: 3}}
  generation:
    - disperse: [r, p]
    - limit: {r: host_room}
    - parasitise: {host: r, by: p, offspring: parasitoid_litter}
    - reproduce: {r: host_litter}

space: {size: [150, 150], boundary: absorbing}

start:
  densities: {r: host_room, p: 5}
  pattern: {blocks: 15}
  spin_up: 200

time: {end: 200}

record: {fields: false, probes: false, window: false, means: {every: 1}}

sweep:
  together:   # the first column has the defaults; each other one moves one value to an end of its range
    model.parameters.host_moves:        [1, 0.1, 1, 1, 1, 1, 1, 1, 1]
    model.parameters.parasitoid_moves:  [1, 1, 0.1, 1, 1, 1, 1, 1, 1]
    model.parameters.host_litter:       [3, 3, 3, 2, 10, 3, 3, 3, 3]
    model.parameters.parasitoid_litter: [3, 3, 3, 3, 3, 2, 10, 3, 3]
    model.parameters.host_room:         [5, 5, 5, 5, 5, 5, 5, 2, 20]

# The farther dispersers start at a tenth. They hold the majority by the end in every case, and
# neither species dies out.
expect:
  extinction.r.extinct: {value: false}
  extinction.p.extinct: {value: false}
  exclusion.r2.final_share: {min: 0.5}
  exclusion.p2.final_share: {min: 0.5}
