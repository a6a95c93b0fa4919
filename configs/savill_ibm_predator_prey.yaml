description: Among individual predators and prey in waves, the farther dispersers win.
source: Savill and Hogeweg (1999), Fig. 5, Table 1 and Appendix A

# The paper picks one individual at a time, and then one of its actions. With every individual
# picked once per unit of time, the chance of an action is its rate.
model:
  kind: ibm
  species:
    r:                # prey
      capacity: 10    # per patch, for both types together; offspring beyond it are lost
      events:
        - {rate: 1/2, do: move}
        - {rate: 1/2, offspring: 2}
      types:
        r1: {share: 0.9, dispersal: {kernel: disc, range: 2}}
        r2: {share: 0.1, dispersal: {kernel: disc, range: 3}}
    p:                # predators
      capacity: 50
      states: [searching, handling]
      events:
        - {rate: 1/3, do: move}
        - {rate: 1/6, do: die}
        # The handling time is a reconstruction: the paper does not say when it ends.
        - {rate: 1/3, when: searching, eat: r, become: handling}
        - {rate: 1/3, when: handling, offspring: 5, become: searching}
      types:
        p1: {share: 0.9, dispersal: {kernel: disc, range: 2}}
        p2: {share: 0.1, dispersal: {kernel: disc, range: 3}}

space: {size: [150, 150], boundary: absorbing}

start:
  densities: {r: 10, p: 20}
  pattern: {blocks: 15}   # a uniform start would crash everywhere at once
  spin_up: 400            # waves form with the first types alone

time: {end: 500}

record:
  fields: {every: 5}
  means: {every: 1}
  probes: {every: 1}
  window: {length: 250, every: 1}   # six periods

analysis:
  waves: {margin: 10}     # the absorbing sides thin out their surroundings

expect:
  waves.r.mean: {value: 2.05, within: 10%, published: 2.26}
  waves.r.amplitude: {value: 1.93, within: 10%, published: 1.89}
  waves.p.mean: {value: 13.5, within: 7%, published: 13.2}
  waves.p.amplitude: {value: 6.67, within: 7%, published: 6.66}
  waves.r.wavenumber: {value: 0.202, within: 15%, published: 0.29}   # the paper's is not reproduced
  waves.r.period: {value: 39.5, within: 10%}
  exclusion.r2.rate: {min: 0}
  exclusion.p2.rate: {value: 0.011, within: 30%}
  exclusion.r2.half_time: {min: 10, max: 100}
  exclusion.p2.half_time: {min: 110, max: 230}
  exclusion.r2.final_share: {min: 0.85}
  exclusion.p2.final_share: {min: 0.85}
