description: How much better must a weak disperser attack, to keep a strong one out of its spirals?
source: The model of Savill and Hogeweg (1999), Table 2

# The paper gives no equations for this model, so they are a reconstruction that fits its Table 2.
model:
  kind: cml
  parameters: {beta: 1.7, attack: 1}          # p2 attacks beta times as well as p1
  define:
    z: p1 + beta*p2             # attacks per host
  species:
    r:
      growth: 2*exp(-z)
      dispersal: {fraction: 0.5, kernel: ring, range: 1}      # to the eight neighbours
    p:
      growth: attack*r*(1 - exp(-z))/z        # parasitised hosts, shared in proportion to attacks
      dispersal: {kernel: ring, range: 1}
      types:                    # p2 is the weak disperser; listed first, it is the resident
        p2: {share: 0.9, dispersal: {fraction: 0.05}, parameters: {attack: beta}}
        p1: {share: 0.1, dispersal: {fraction: 0.5}}

space: {size: [75, 75], boundary: absorbing}

start:
  densities:                    # the equilibrium, with noise
    r: 2*log(2)/beta*(0.5 + random())
    p: log(2)/beta*(0.5 + random())
  spin_up: 1000

time: {end: 1000}

record: {fields: false, probes: false, window: false}

analysis:
  invasion: {}
  crossings:
    p1_lost: {quantity: exclusion.p1.invasion_exponent, level: 0, fit: line}

sweep:
  vary: {model.parameters.beta: [1.6, 1.7, 1.8, 1.9]}
  replicates: 4

# Between the threshold of two_parasitoids_invasion.yaml and this one, each type invades the other.
expect:
  crossings.p1_lost.value: {min: 1.70, max: 1.76}
