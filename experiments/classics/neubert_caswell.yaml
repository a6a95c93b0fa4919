# regression: quick
# A stage matrix with a kernel for each transition. Newborn land a Laplace distance from their
# parent, juveniles move by a Gaussian kernel as they mature, and adults stay. The speed is the least
# value of ln(rho(A o M(s)))/s, with A the matrix in empty space and M the kernels' moment generating
# functions. The life cycle has the paper's form but the numbers are ours, and the reference values
# are from minimising that with SciPy.
description: The speed of a stage-structured invasion, and what it is most sensitive to.
source: after Neubert and Caswell 2000

model:
  kind: cml
  parameters:
    fecundity: 4
    juvenile_survival: 0.4
    maturation: 0.3
    adult_survival: 0.7
    birth_distance: 5
    maturing_distance: 20
  define:
    births: fecundity*exp(-juveniles - adults)*adults
    maturing: juvenile_survival*maturation*juveniles
  species:
    juveniles:
      next: >-
        juvenile_survival*(1 - maturation)*juveniles
        + smooth(births, exp(-distance/birth_distance))
    adults:
      next: adult_survival*adults + smooth(maturing, exp(-(distance/maturing_distance)^2/2))

space: {size: [2400], cells: [2400]}
start:
  densities: {juveniles: 0, adults: x < 20}
time: {end: 300}

theory:
  spreading: {}

expect:
  theory.spreading.0.speed: {value: 7.187400, within: 0.001%}
  theory.spreading.0.elasticities.fecundity: {value: 0.86257, within: 1e-4}
  theory.spreading.0.elasticities.juvenile_survival: {value: 1.07109, within: 1e-4}
  theory.spreading.0.elasticities.maturation: {value: 0.77320, within: 1e-4}
  theory.spreading.0.elasticities.adult_survival: {value: 0.81786, within: 1e-4}
  # The two add up to 1, and the rarer but longer moves count for most.
  theory.spreading.0.elasticities.birth_distance: {value: 0.11780, within: 1e-4}
  theory.spreading.0.elasticities.maturing_distance: {value: 0.88220, within: 1e-4}
  front.speed: {value: 7.187400, within: 2%}
  front.limit_speed: {value: 7.187400, within: 0.5%}
