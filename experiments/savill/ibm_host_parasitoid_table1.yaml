description: The column of Table 1 for individual hosts and parasitoids, averaged over 10 runs.
source: Savill and Hogeweg (1999), Table 1 and Fig. 6

# The model of configs/savill_ibm_host_parasitoid.yaml, where its rules are explained.
model:
  kind: ibm
  species:
    r:                # hosts
      types:
        r1: {share: 0.9, dispersal: {kernel: disc, range: 2}}
        r2: {share: 0.1, dispersal: {kernel: disc, range: 3}}
    p:                # parasitoids
      types:
        p1: {share: 0.9, dispersal: {kernel: disc, range: 2}}
        p2: {share: 0.1, dispersal: {kernel: disc, range: 3}}
  generation:         # in this order, and then the census
    - disperse: [r, p]
    - limit: {r: 5}                                # a fuller patch keeps 5, chosen at random
    - parasitise: {host: r, by: p, offspring: 3}   # each parasitoid takes one host, if any is left
    - reproduce: {r: 3}                            # the offspring replace their parents

space: {size: [150, 150], boundary: absorbing}

start:
  densities: {r: 5, p: 5}
  pattern: {blocks: 15}   # a uniform start would crash everywhere at once
  spin_up: 400            # waves form with the first types alone

time: {end: 300}

record:
  fields: false
  probes: false
  means: {every: 1}
  window: {length: 200, every: 1}

analysis:
  waves: {margin: 10}

sweep: {replicates: 10}
seed: 1999

expect:
  waves.r.mean: {value: 2.91, within: 10%, published: 2.86}
  waves.r.amplitude: {value: 2.52, within: 10%, published: 2.27}
  waves.p.mean: {value: 2.44, within: 7%, published: 2.51}
  waves.p.amplitude: {value: 2.29, within: 7%, published: 1.89}      # the paper's is not reproduced
  waves.r.wavenumber: {value: 0.348, within: 15%, published: 0.52}   # nor is this
  waves.r.period: {value: 11.7, within: 10%}
  exclusion.r2.rate: {min: 0}
  exclusion.p2.rate: {min: 0}
  exclusion.r2.half_time: {min: 5, max: 12}
  exclusion.p2.half_time: {min: 5, max: 12}
  exclusion.r2.final_share: {min: 0.85}
  exclusion.p2.final_share: {min: 0.85}
