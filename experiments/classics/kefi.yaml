# A site is vegetated, empty but fertile, or degraded. Plants help the soil beside them to recover,
# and most seeds fall near the parent, so the cover is patchy. The expected values are from a
# separate simulation of the same rules, within three times the spread between its runs.
description: Local facilitation gives dryland vegetation patches of every size.
source: after Kéfi and others 2007

model:
  kind: automaton
  parameters: {m: 0.1, d: 0.2, r: 0.0001, f: 0.9, far: 0.1, b: 0.57, c: 0.3}
  define:
    seeds: far*overall(plant) + (1 - far)*neighbours(plant)
  species:
    plant: {death: m}
    degraded: {}
  transitions:
    - {from: empty, to: plant, rate: seeds*(b - c*overall(plant))}
    - {from: empty, to: degraded, rate: d}
    - {from: degraded, to: empty, rate: r + f*neighbours(plant)}

space: {size: [100, 100], boundary: periodic}
start: {densities: {plant: 0.5, degraded: 0.25}}
time: {end: 600}

analysis:
  clusters: {species: [plant]}

expect:
  means.plant.average: {value: 0.580, within: 0.01}
  clusters.plant.count: {value: 157, within: 42}
