# Offspring land near their parent, and individuals die sooner among close neighbours. Well mixed,
# there would be 200. Short dispersal clumps them and leaves fewer; short-range competition spaces
# them out and allows more. The expected counts are those of the same process in continuous space.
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

space: {size: [1, 1], cells: [100, 100], boundary: periodic}
start: {densities: {n: 0.02}}
time: {end: 400}

expect:
  individuals.n.average: {value: 196.5, within: 6%}
