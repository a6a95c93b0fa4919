# regression: quick
description: An epidemic spreads as a ring from one patch, and leaves a fifth of the hosts untouched.
source: The SIR model of Kermack and McKendrick (1927), with individuals on patches

model:
  kind: ibm
  parameters:
    beta: 2       # contacts per unit of time
    gamma: 1      # recoveries per unit of time, so that R0 = beta/gamma = 2
    travel: 1     # moves per unit of time
    N: 200        # hosts per patch
  species:
    host:
      states: [S, I, R]   # susceptible, infectious, recovered
      dispersal: {kernel: disc, range: 1.5}
      events:             # a name in a rate is a count in the individual's own patch
        - {rate: beta*I/N, when: S, become: I}
        - {rate: gamma, when: I, become: R}
        - {rate: travel, when: I, do: move}   # as with rabies in foxes, only the sick wander

space: {size: [41, 41], boundary: reflecting}

start:
  densities:
    S: N
    I: 20*(x == 20)*(y == 20)   # enough that the epidemic does not fizzle out by chance
    R: 0

time: {end: 60}

record:
  fields: {every: 1}

# While the susceptible stay at home, the share z that is ever infected in large patches solves
# z = 1 - exp(-R0 z), just as in a well-mixed population: z = 0.7968.
expect:
  individuals.R.final: {value: 0.7968*N*41^2, within: 1.5%}
  extinction.I.extinct: {value: true}
  individuals.host.final: {value: 336220}
