# regression: quick
# Try `--set model.parameters.farm=0`: farmland then only lets the beetle through.
description: A beetle that lands in a port spreads over an island, round a ridge and through its pass.
source: Logistic growth with diffusion (Skellam 1951), on invented maps made by maps/island.py

model:
  kind: pde
  parameters:
    r: 1.2        # growth per year, in forest at sea level
    farm: 0.4     # the share of that in farmland
    D: 0.3        # km^2 per year
    K: 100        # beetles per km^2 at which crowding would cancel r
    limit: 700    # metres; higher up, the cold cancels r
  maps:
    growth_rate:  # codes: 11 lake, 22 town, 41 forest, 81 farmland; the sea has no data
      file: maps/island_cover.tif
      classes: {11: 0, 22: r/2, 41: r, 81: farm*r}
    land: {file: maps/island_cover.tif, classes: {11: 0, other: 1}}
    height: maps/island_height.tif   # in degrees, and coarser: it is aligned by its coordinates
  species:
    beetle:
      growth: growth_rate - r*(height/limit)^2 - r*beetle/K
      diffusion: D

space:
  like: growth_rate   # the grid and the coordinate system of that map
  unit: km
  habitat: land

start:
  releases: [{population: beetle, at: {lon: -28.031, lat: 36.004}, amount: 50, radius: 1}]

time: {end: 40}

record:
  probes: {at: [{lon: -27.665, lat: 36.006}]}   # a plantation in the east

analysis:
  spread: {level: 5}   # beetles per km^2, at which traps find them

# From a separate solution of the same equations by SciPy, in tests/analysis/spread/test_island.py.
expect:
  totals.beetle.final: {value: 41219, within: 0.2%}
  spread.beetle.area: {value: 748.8, within: 0.2%}
  spread.beetle.arrival.probes.0: {value: 38.88, within: 0.1}
