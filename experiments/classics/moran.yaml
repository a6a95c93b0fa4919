# Near the equilibrium, ln n follows a linear equation. Its Fourier mode k has a variance in
# proportion to S(k)/(1 - (1 - r)^2 (0.8 + 0.2 cos k)^2), where S is the spectrum of the weather, and
# the expected values are the inverse transform. Without dispersal each would be exactly rho.
description: Shared weather synchronises populations at any distance, and dispersal adds to it nearby.
source: after Moran 1953

model:
  kind: cml
  parameters: {r: 0.5, sigma: 0.05, rho: 0.3}
  noise:
    weather: {every: 1, correlation: rho}
  species:
    n:
      growth: exp(r*(1 - n) + sigma*weather)
      dispersal: {fraction: 0.2, kernel: ring, range: 1}

space: {size: [64], boundary: periodic}
start:
  densities: {n: 1}
time: {end: 20000}

analysis:
  synchrony: {transform: log}

expect:
  synchrony.n.correlation.0: {value: 0.3547, within: 0.015}  # at a distance of 1
  synchrony.n.correlation.1: {value: 0.3256, within: 0.015}
  synchrony.n.correlation.31: {value: 0.3220, within: 0.015}  # halfway round
