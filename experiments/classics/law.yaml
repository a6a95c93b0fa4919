# Offspring land near their parent, and individuals die sooner among close neighbours. Well mixed,
# there would be 200. Short dispersal clumps them and leaves fewer; short-range competition spaces
# them out and allows more. The expected counts are from a separate simulation in continuous space,
# within three times the spread between its runs.
description: Where individuals disperse and compete decides how many a habitat holds.
source: after Law, Murrell and Dieckmann 2003

model:
  kind: ibm
  parameters: {b: 0.4, d: 0.2, crowding: 0.001, dispersal: 0.12, competition: 0.12}
  define:
    others: convolve(n, exp(-(distance/competition)^2/2)) - 1   # the sum includes itself
  species:
    n:
      dispersal: {kernel: gaussian, range: dispersal}
      events:
        - {rate: b, offspring: 1, disperse: true}
        - {rate: d + crowding*others/(2*pi*competition^2), do: die}

space: {size: [1, 1], cells: [64, 64], boundary: periodic}
start: {densities: {n: 0.05}}
time: {end: 400}

sweep:
  together:
    model.parameters.dispersal: [0.12, 0.04, 0.12]
    model.parameters.competition: [0.12, 0.04, 0.02]

expect:
  individuals.n.average:
    - {where: {model.parameters.competition: 0.12}, value: 194, within: 10}
    - {where: {model.parameters.competition: 0.04}, value: 146, within: 19}
    - {where: {model.parameters.competition: 0.02}, value: 268, within: 11}
