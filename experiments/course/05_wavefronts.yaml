# regression: quick
# A front can travel at any speed from 2*sqrt(r*D) up. Each is an orbit that leaves the saddle at
# n = 1 and ends at n = 0. Faster fronts are wider, almost in proportion: the width tends to
# c*log(81)/r. Add a speed below 2 to see it refused, since its orbit spirals into n < 0.
description: The shapes of Fisher's wavefronts at several speeds.
source: "Spatial models in ecology and evolution: computer projects, project 5"

model:
  kind: pde
  parameters: {r: 1, D: 1}
  species:
    n: {growth: r*(1 - n), diffusion: D}

theory:
  front_profile:
    speeds: [2, 5/sqrt(6), 2.5, 3, 5, 10]  # the second has an exact solution
    at: [-10, -3, 3, 10]                   # distances from the point where n = 1/2

expect:
  theory.front_profile.linear_speed: {value: 2*sqrt(r*D), within: 1e-9}
  # The width is the distance from n = 0.9 to n = 0.1, and the steepness is -dn/dz at n = 1/2.
  theory.front_profile.fronts.0.width: {value: 8.858142, within: 0.01%}
  theory.front_profile.fronts.2.width: {value: 11.016633, within: 0.01%}
  theory.front_profile.fronts.3.width: {value: 13.199696, within: 0.01%}
  theory.front_profile.fronts.4.width: {value: 21.975528, within: 0.01%}
  theory.front_profile.fronts.5.width: {value: 43.944897, within: 0.01%}
  theory.front_profile.fronts.0.steepness: {value: 0.121828, within: 1e-5}
  theory.front_profile.fronts.3.steepness: {value: 0.082845, within: 1e-5}
  # Ablowitz and Zeppetella's front
  theory.front_profile.fronts.1.width: {value: 9.034259, within: 1e-4}
  theory.front_profile.fronts.1.steepness: {value: 0.119573, within: 1e-4}
  theory.front_profile.fronts.1.at:
    within: 1e-5
    value:
      - (1 + (sqrt(2) - 1)*exp(-10/sqrt(6)))^-2
      - (1 + (sqrt(2) - 1)*exp(-3/sqrt(6)))^-2
      - (1 + (sqrt(2) - 1)*exp(3/sqrt(6)))^-2
      - (1 + (sqrt(2) - 1)*exp(10/sqrt(6)))^-2
