# Phytoplankton sink and are mixed in a water column, with x the depth. The light at each depth is
# what the water and all the cells above have left. The expected values are from SciPy's
# boundary-value solver.
description: Sinking phytoplankton that shade themselves.
source: After Huisman and others (2002), in metres and hours

model:
  kind: pde
  parameters: {surface: 350, turbidity: 0.2, shading: 0.015, sinking: 0.04, mixing: 0.36}
  define:
    light: surface*exp(-turbidity*x - shading*cumulative(w))
  species:
    w: {growth: 0.04*light/(30 + light) - 0.01, diffusion: mixing, advection: [sinking]}

space: {size: [20], cells: [80], labels: [depth]}
start: {densities: {w: 1}}
time: {end: 3000}

theory: {steady_state: {}, persistence: {}}

expect:
  means.w.final: {value: 25.598, within: 0.2%}
  theory.steady_state.w.mean: {value: 25.598, within: 0.2%}
  theory.steady_state.w.max: {value: 44.04, within: 0.2%}
  theory.persistence.w.persists: {value: true}
