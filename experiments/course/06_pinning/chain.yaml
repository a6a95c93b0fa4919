# At m = 0.2 the front is pinned for gamma from 0.950 to 1.130. Here gamma is just below that, so the
# front lingers at each patch and then hops to the next: a short run would take it for pinned.
# Try --set model.parameters.gamma=1 (pinned) and gamma=1.14 (it retreats).
description: A front creeps along a chain of patches, just outside the pinned region.
source: "Spatial models in ecology and evolution: computer projects, project 6"

model:
  kind: pde
  parameters:
    alpha: 8
    gamma: 0.94
    delta: 3
    c: 1
    m: 0.2
    patches: 40
    b: (alpha - delta - c*gamma)/(2*c)
    K: b + sqrt(b^2 - delta*gamma/c)  # the upper state of a lone patch
  species:
    N: {growth: alpha*N/(gamma + N) - delta - c*N, diffusion: m}

# Cells that are 1 wide are patches, and diffusion is then the dispersal rate to each neighbour.
space: {size: [patches], cells: [patches], boundary: reflecting}

start:
  densities: {N: K*(x < patches/2)}

time: {end: 200}

record:
  fields: {every: 0.5}

expect:
  chain_front.N.pinned: {value: false}
  chain_front.N.advance: {min: 1}
