description: The share of long-range offspring at which selection stops.
source: Course project 11; a reconstruction of Harada (1999), from its abstract

# The rules and the numbers are a reconstruction, and not Harada's own. An individual puts the share p
# of its effort into long-range offspring, of which it can afford fewer: B_L is below B_S.
model:
  kind: automaton
  parameters: {B_S: 3, B_L: 2.5, middle: 0.5}
  trait: {name: p}
  species:
    S: {death: 1, birth: {local: B_S*(1 - p), global: B_L*p}}

space: {size: [128, 128], boundary: periodic}

start:
  densities: {S: 1}
  trait: middle + where(random() < 0.5, -0.1, 0.1)   # two kinds, which do not mutate

time: {end: 100}

record: {fields: false, means: {every: 1}}

theory:
  pair_selection: {}

sweep:
  vary:
    model.parameters.middle: [0.4, 0.5, 0.6, 0.7, 0.8]
  together:
    model.parameters.B_L: [1.6, 2.5, 2.7, 3.2]
    model.parameters.B_S: [2, 3, 3, 4]
  replicates: 2

analysis:
  selection: {from: 30}   # once kin have had time to cluster
  curves: [lattice.trait.S.gradient.average]
  crossings:
    far_1_6:
      quantity: lattice.trait.S.gradient.average
      along: model.parameters.middle
      where: {model.parameters.B_L: 1.6}
    far_2_5:
      quantity: lattice.trait.S.gradient.average
      along: model.parameters.middle
      where: {model.parameters.B_L: 2.5}
    far_2_7:
      quantity: lattice.trait.S.gradient.average
      along: model.parameters.middle
      where: {model.parameters.B_L: 2.7}
    far_3_2:
      quantity: lattice.trait.S.gradient.average
      along: model.parameters.middle
      where: {model.parameters.B_L: 3.2}

expect:
  crossings.far_1_6.value: {value: 0.555, within: 0.025}
  crossings.far_2_5.value: {value: 0.574, within: 0.025}
  crossings.far_2_7.value: {value: 0.728, within: 0.025}
  crossings.far_3_2.value: {value: 0.478, within: 0.025}
  theory.pair_selection.stable_trait:
    - {where: {model.parameters.B_L: 2.5}, value: 0.5414, within: 0.001}
    - {where: {model.parameters.B_L: 2.7}, value: 0.7199, within: 0.001}
    - {where: {model.parameters.B_L: 1.6}, value: 0.514, within: 0.001}
    - {where: {model.parameters.B_L: 3.2}, value: 0.4095, within: 0.001}
