# Every site holds a tree, and all species are alike: a tree is replaced by a neighbour's offspring,
# which now and then is of a new species. The trait is only the species' name. Two neighbours are of
# one species if their lines of descent meet before either mutates. With v the chance of speciation,
# that is (1 - 1/G)/(1 - v), where G = 2 K(1 - v)/pi and K is the elliptic integral of that modulus.
description: Chance and speciation alone keep a forest diverse, and its species clumped.
source: after Hubbell 2001; the voter model with mutation

model:
  kind: automaton
  trait: {name: identity, range: [-100, 100], mutation: {chance: 0.01, step: 1}}
  species:
    tree: {birth: {local: 1}, displaces: [tree]}

space: {size: [100, 100], boundary: periodic}
start: {densities: {tree: 1}, trait: 0}
time: {end: 1000}

analysis:
  diversity: {}

expect:
  lattice.diversity.neighbours_alike.average: {value: 0.5374, within: 0.01}
