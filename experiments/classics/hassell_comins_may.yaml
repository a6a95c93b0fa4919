# In one patch the Nicholson-Bailey model oscillates ever more widely, and dies out. On a lattice the
# cycles fall out of step, and both species persist in spiral waves. On 30 by 30 patches about one
# start in five still dies out. The expected mean is from 24 runs of a separate NumPy calculation.
description: A host and its parasitoid, unstable in any one patch, persist in spiral waves.
source: after Hassell, Comins and May 1991

model:
  kind: cml
  parameters: {lambda: 2}
  species:
    host:
      growth: lambda*exp(-parasitoid)
      dispersal: {fraction: 1, kernel: ring}
    parasitoid:
      next: host*(1 - exp(-parasitoid))
      dispersal: {fraction: 0.89, kernel: ring}

space: {size: [50, 50]}
start: {densities: {host: 2.8*random(), parasitoid: 1.4*random()}}
time: {end: 2000}

expect:
  means.host.average: {value: 1.96, within: 0.06}
