# Each species kills the next in a cycle, and breeds into the gaps. With swaps between neighbours
# the domains grow into spirals, and more sites lie empty along their borders. The expected shares
# are from separate simulations, site by site. Spirals that outgrow the lattice leave one species:
# try 100 by 100 sites with a mobility of 20.
description: Mobility turns the domains of three cyclic competitors into spirals.
source: after Reichenbach, Mobilia and Frey 2007

model:
  kind: automaton
  parameters: {selection: 1, reproduction: 1, mobility: 2}
  species:
    A: {birth: {local: reproduction}, death: selection*neighbours(C)}
    B: {birth: {local: reproduction}, death: selection*neighbours(A)}
    C: {birth: {local: reproduction}, death: selection*neighbours(B)}
  exchange: mobility

space: {size: [160, 160], boundary: periodic}
start: {densities: {A: 0.25, B: 0.25, C: 0.25}}
time: {end: 1500}

expect:
  extinction.A.extinct: {value: false}
  lattice.empty.average: {value: 0.098, within: 0.015}   # 0.057 with a mobility of 0
