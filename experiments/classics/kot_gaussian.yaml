# The same growth as in kot_laplace.yaml. With a Gaussian kernel the speed is that of diffusion.
description: An integrodifference equation with a Gaussian kernel spreads at sigma sqrt(2 ln R).
source: after Kot, Lewis and van den Driessche 1996

model:
  kind: cml
  order: [grow, disperse]
  parameters: {R: 2, K: 1, sigma: 10}
  species:
    n:
      growth: R/(1 + (R - 1)*n/K)
      dispersal: {kernel: gaussian, range: sigma}

space: {size: [2000], cells: [1000]}
start:
  densities: {n: K*(x < 20)}
time: {end: 120}

theory:
  spreading: {}

expect:
  theory.spreading.0.speed: {value: sigma*sqrt(2*log(R)), within: 0.001%}  # 11.774
  theory.spreading.0.elasticities.R: {value: 1/(2*log(R)), within: 1e-4}
  front.speed: {value: sigma*sqrt(2*log(R)), within: 2%}
  front.limit_speed: {value: sigma*sqrt(2*log(R)), within: 0.5%}
