# regression: quick
# Try `--set space.habitat.edge=absorbing`: those who leave the habitat then die, so the invasion
# is slower and the population less than half as large.
description: An invader spreads east through the corridors of a fragmented landscape.
source: Logistic growth with diffusion (Skellam 1951), on an invented map made by maps/fragments.py

model:
  kind: pde
  parameters: {r: 1, D: 0.1}   # growth per year; diffusion in km^2 per year, in the best habitat
  maps:
    quality: maps/fragments.csv   # 0 to 9; the path leads from this file, the first row is north
  species:
    invader:
      growth: r*(1 - invader/max(quality, 1))   # better habitat holds more
      diffusion: D*(2 - quality/9)              # and poor habitat is crossed faster

space:
  size: [20, 10]
  cells: [100, 50]              # one for each value of the map: [columns, rows]
  labels: [east (km), north (km)]
  habitat: {where: quality > 0, edge: reflecting}

start:
  densities: {invader: "where(x < 0.6, quality, 0)"}   # established along the western side

time: {end: 36}

record:
  fields: {every: 1}

# From a separate solution of the same equations by SciPy, in tests/store/test_landscapes.py.
expect:
  means.invader.final: {value: 2.65958, within: 0.1%}
