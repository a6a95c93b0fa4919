description: The halving time of a doomed inferior species, from its decline.
source: Holmes and Wilson (1998), eq 7

model:
  kind: automaton
  parameters: {c_s: 2, c_i: 1.5}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}   # superior, and local
    I:   # inferior, and global
      death: 1
      types:   # a type that just persists keeps I going while S settles, and then gives way
        lasting: {share: 0, birth: {global: 2.4}}
        doomed: {share: 1, birth: {global: c_i}}

space: {size: [1024, 1024], boundary: periodic}   # large, so that I can be rare and yet numerous

start:
  densities: {S: 0.5, I: 0.5}
  spin_up: 30

time: {end: 8}

record: {fields: false, means: {every: 0.25}}

sweep:
  replicates: 6

analysis:
  decline: {from: 3}   # once I is rare

expect:
  # The value that vacancy ages give in halving_time.yaml.
  lattice.decline.doomed.halving_time: {value: 1.5, within: 6%, published: under 1.20}
