# regression: quick
description: Three species that displace each other in a cycle coexist when they do so locally.
source: Frean and Abraham (2001), Rock-scissors-paper and the survival of the weakest

model:
  kind: automaton
  parameters: {slow: 0.5}
  species:
    # Nobody dies but by being displaced. Rock is the slowest invader.
    rock: {birth: {local: slow}, displaces: [scissors]}
    paper: {birth: {local: 1}, displaces: [rock]}
    scissors: {birth: {local: 1}, displaces: [paper]}

space: {size: [200, 200], boundary: periodic}

start:
  densities: {rock: 1/3, paper: 1/3, scissors: 1/3}

time: {end: 1000}

record:
  fields: {every: 50}

theory:
  mean_field: {}   # cycles for ever, about densities in the ratio 1 : slow : 1

expect:
  # Slowing rock down costs not rock but paper, which lives on it.
  theory.mean_field.densities.paper: {value: slow/(2 + slow), within: 0.005}
  theory.mean_field.densities.rock: {value: 1/(2 + slow), within: 0.005}
  means.paper.average: {min: 0.1, max: 0.3}
  means.rock.average: {min: 1/3, max: 0.6}
  extinction.scissors.extinct: {value: false}
