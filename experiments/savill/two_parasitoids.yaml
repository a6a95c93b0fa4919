description: A weak disperser is excluded, coexists in spiral cores, or takes over, as its attack improves.
source: Savill and Hogeweg (1999), Table 2, after Comins and Hassell (1996)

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

record: {fields: false, probes: false, window: {length: 100, at: end}}

analysis:
  cores: {arm: 5, wavenumber: 0.5}            # the paper puts k = 0.5 into eq. 64
  curves: [exclusion.p2.final_share, [cores.core.lambda.p2, cores.arm.lambda.p2]]

sweep:
  vary: {model.parameters.beta: [1, 1.3, 2]}
  replicates: 4

# The published core amplitudes at beta = 1.3 and 2 are not reproduced, nor is the lambda that
# follows at 2. The published arm amplitude of 0.15765 is surely a misprint of 1.15765.
expect:
  exclusion.p2.final_share:
    - {where: {model.parameters.beta: 1}, max: 1e-20}
    - {where: {model.parameters.beta: 1.3}, min: 0.02, max: 0.08}
    - {where: {model.parameters.beta: 2}, min: 0.999}
  cores.count: {min: 18, max: 32}
  cores.core.mean.p:
    - {where: {model.parameters.beta: 1}, value: 0.754, within: 5%, published: 0.77}
    - {where: {model.parameters.beta: 1.3}, value: 0.744, within: 5%, published: 0.75}
    - {where: {model.parameters.beta: 2}, value: 0.489, within: 5%, published: 0.549}
  cores.core.amplitude.p:
    - {where: {model.parameters.beta: 1}, value: 0.30, within: 25%, published: 0.28}
    - {where: {model.parameters.beta: 1.3}, value: 0.32, within: 25%, published: 0.50}
    - {where: {model.parameters.beta: 2}, value: 0.25, within: 25%, published: 0.51}
  cores.core.lambda.p2:
    - {where: {model.parameters.beta: 1}, value: 0.988, within: 0.03, published: 0.99}
    - {where: {model.parameters.beta: 1.3}, value: 1.28, within: 0.03, published: 1.25}
    - {where: {model.parameters.beta: 2}, value: 1.96, within: 0.03, published: 1.57}
  cores.arm.mean.p:
    - {where: {model.parameters.beta: 1}, value: 0.966, within: 5%, published: 1.0261}
    - {where: {model.parameters.beta: 1.3}, value: 1.000, within: 5%, published: 1.0208}
    - {where: {model.parameters.beta: 2}, value: 1.184, within: 5%, published: 1.15776}
  cores.arm.amplitude.p:
    - {where: {model.parameters.beta: 1}, value: 0.962, within: 5%, published: 1.0215}
    - {where: {model.parameters.beta: 1.3}, value: 0.996, within: 5%, published: 1.0170}
    - {where: {model.parameters.beta: 2}, value: 1.184, within: 5%, published: 0.15765}
  cores.arm.lambda.p2:
    - {where: {model.parameters.beta: 1}, value: 0.25, within: 0.08, published: 0.26}
    - {where: {model.parameters.beta: 1.3}, value: 0.31, within: 0.08, published: 0.31}
    - {where: {model.parameters.beta: 2}, value: 0.208, within: 0.08, published: 0.25}
