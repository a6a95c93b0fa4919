# regression: quick
description: A weak disperser with the better attack lives on in spiral cores, where waves are faint.
source: Savill and Hogeweg (1999), Fig. 13, after Comins and Hassell (1996)

# The paper gives no equations for this model, so they are a reconstruction that fits its Table 2.
model:
  kind: cml
  parameters: {beta: 1.3, attack: 1}          # p2 attacks beta times as well as p1
  define:
    z: p1 + beta*p2             # attacks per host
  species:
    r:
      growth: 2*exp(-z)
      dispersal: {fraction: 0.5, kernel: ring, range: 1}      # to the eight neighbours
    p:
      growth: attack*r*(1 - exp(-z))/z        # parasitised hosts, shared in proportion to attacks
      dispersal: {kernel: ring, range: 1}
      types:                    # p2 is the weak disperser
        p1: {share: 0.9, dispersal: {fraction: 0.5}}
        p2: {share: 0.1, dispersal: {fraction: 0.05}, parameters: {attack: beta}}

space: {size: [75, 75], boundary: absorbing}

start:
  densities:                    # the equilibrium, with noise
    r: 2*log(2)*(0.5 + random())
    p: log(2)*(0.5 + random())
  spin_up: 1000

time: {end: 1000}

record:
  fields: {every: 5}
  window: {length: 100, at: end}              # measure the waves once the contest has settled

analysis:
  cores: {arm: 5, wavenumber: 0.5}            # the paper puts k = 0.5 into eq. 64

# Eq. 64 is a multiplier: p2 gains only where it is above 1, within a patch of a core.
expect:
  exclusion.p2.final_share: {min: 0.02, max: 0.08}
  cores.by_distance.0.amplitude.p: {value: 0.31, within: 25%, published: 0.50}
  cores.by_distance.1.amplitude.p: {value: 0.76, within: 10%}
  cores.by_distance.2.amplitude.p: {value: 0.92, within: 5%}
  cores.by_distance.4.amplitude.p: {value: 0.99, within: 5%}
  cores.by_distance.0.lambda.p2: {value: 1.28, within: 0.03, published: 1.25}
  cores.by_distance.1.lambda.p2: {value: 1.05, within: 0.08}
  cores.by_distance.2.lambda.p2: {value: 0.39, within: 0.08}
  cores.by_distance.4.lambda.p2: {value: 0.17, within: 0.08}
  cores.by_distance.0.share.p2: {value: 0.69, within: 0.1}
  cores.by_distance.2.share.p2: {value: 0.26, within: 0.05}
  cores.by_distance.4.share.p2: {value: 0.015, within: 0.01}
