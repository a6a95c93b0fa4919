description: The share of long-range offspring evolves to the same value from below and from above.
source: Course project 11; a reconstruction of Harada (1999), from its abstract

# The rules and the numbers are a reconstruction, and not Harada's own. An individual puts the share p
# of its effort into long-range offspring, of which it can afford fewer: B_L is below B_S.
model:
  kind: automaton
  parameters: {B_S: 3, B_L: 2.5}
  trait:
    name: p
    range: [0, 1]
    mutation: {chance: 0.1, step: 0.05}
  species:
    S: {death: 1, birth: {local: B_S*(1 - p), global: B_L*p}}

space: {size: [128, 128], boundary: periodic}

start:
  densities: {S: 1}
  trait: 0.1

time: {end: 3000}

record: {fields: false, means: {every: 5}}

theory:
  pair_selection: {}

sweep:
  vary:
    start.trait: [0.1, 0.9]

expect:
  lattice.trait.S.mean.average: {value: 0.574, within: 0.03}
  lattice.trait.S.spread.average: {value: 0.1, within: 0.02}
