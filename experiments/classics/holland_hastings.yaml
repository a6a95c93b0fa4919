# A Rosenzweig-MacArthur cycle in each of ten patches, with slow movement along twenty links. In the
# ring each patch is joined to its four nearest; the other network has eight of those links moved.
# The networks and the start are invented. The expected values are from SciPy's DOP853.
description: Predator and prey on a regular and on a rewired network.
source: after Holland and Hastings 2008

model:
  kind: pde
  parameters: {theta: 0.3, phi: 3, eta: 1, D: 1/128}
  species:
    prey: {growth: 1 - theta*prey - predator/(1 + prey), diffusion: D}
    predator: {growth: phi*prey/(1 + prey) - eta, diffusion: D}

space: {patches: holland_patches.csv, links: holland_ring.csv}
start:
  densities: {prey: prey_0, predator: predator_0}
time: {end: 200}
record:
  fields: {every: 0.5}
  means: {every: 0.1}

sweep:
  vary:
    space.links: [holland_ring.csv, holland_rewired.csv]

expect:
  means.predator.average:
    - {value: 1.278441, within: 0.1%, where: {space.links: holland_ring.csv}}
    - {value: 1.284987, within: 0.1%, where: {space.links: holland_rewired.csv}}
  means.predator.final:
    - {value: 1.176966, within: 0.5%, where: {space.links: holland_ring.csv}}
    - {value: 1.639446, within: 0.5%, where: {space.links: holland_rewired.csv}}
