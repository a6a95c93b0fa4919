description: How much better must a weak disperser attack, to invade the spirals of a strong one?
source: The model of Savill and Hogeweg (1999), Table 2

# The paper gives no equations for this model, so they are a reconstruction that fits its Table 2.
model:
  kind: cml
  parameters: {beta: 1, attack: 1}          # p2 attacks beta times as well as p1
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

record: {fields: false, probes: false, window: false}

analysis:
  invasion: {}
  crossings:
    invades: {quantity: exclusion.p2.invasion_exponent, level: 0}

sweep:
  vary: {model.parameters.beta: [1, 1.05, 1.1, 1.3]}
  replicates: 4

# A rare p2 does not change the spirals, so its exponent is ln(beta) less a constant.
expect:
  exclusion.p2.invasion_exponent:
    - {where: {model.parameters.beta: 1}, value: -0.0717, within: 0.002}
    - {where: {model.parameters.beta: 1.3}, value: log(1.3) - 0.0717, within: 0.002}
  crossings.invades.value: {value: 1.074, within: 0.003}
