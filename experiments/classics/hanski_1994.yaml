# The incidence function model, on five invented meadows. Their 32 patterns of occupancy form a Markov
# chain, whose 40th power gives the expected values. The margins are three standard errors.
description: Five patches that wink on and off die out as often as their Markov chain says.
source: after Hanski 1994

model:
  kind: cml
  parameters: {alpha: 1, half: 0.8, e: 0.12, z: 0.8}
  define:
    connectivity: convolve(area*p, (distance > 0)*exp(-alpha*distance))
    colonisation: connectivity^2/(connectivity^2 + half^2)
    extinction: min(e/area^z, 1)
  species:
    p:
      next: binomial(1, p*(1 - extinction) + (1 - p)*colonisation)

space: {patches: hanski_1994.csv}
start:
  densities: {p: 1}
time: {end: 40}
sweep: {replicates: 400}

expect:
  risk.p.chance: {value: 0.4893, within: 0.075}
  means.p.final: {value: 0.2965, within: 0.05}  # the share of patches held
