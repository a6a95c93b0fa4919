description: Density peaks at a mixture of ranges, but not at the one that evolves.
source: Course project 11; a reconstruction of Harada (1999), from its abstract

# The rules and the numbers are a reconstruction, and not Harada's own. An individual puts the share p
# of its effort into long-range offspring, of which it can afford fewer: B_L is below B_S.
model:
  kind: automaton
  parameters: {B_S: 3, B_L: 2.5, p: 0.3}
  species:
    S: {death: 1, birth: {local: B_S*(1 - p), global: B_L*p}}

space: {size: [256, 256], boundary: periodic}

start:
  densities: {S: 1}

time: {end: 300}

record: {fields: false, means: {every: 1}}

theory:
  pair: {}

sweep:
  vary:
    model.parameters.p: {from: 0, to: 1, count: 11}

analysis:
  curves:
    - [means.S.average, theory.pair.densities.S]

# The peak is near p = 0.3, and evolution leads to 0.57. Harada's abstract has them the other way round.
expect:
  means.S.average:
    - {where: {model.parameters.p: 0}, value: 0.618, within: 0.003}
    - {where: {model.parameters.p: 0.3}, value: 0.628, within: 0.003}
    - {where: {model.parameters.p: 0.6}, value: 0.6223, within: 0.003}
    - {where: {model.parameters.p: 1}, value: 0.5999, within: 0.003}
