description: The halving time of a doomed inferior species, from its decline.
source: Holmes and Wilson (1998), eq 7

model:
  kind: automaton
  parameters: {c_s: 2, c_i: 2}
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}   # superior, and local
    I: {death: 1, birth: {global: c_i}}   # inferior, and global

space: {size: [1024, 1024], boundary: periodic}   # large, so that I can be rare and yet numerous

start:
  densities: {S: 0.5, I: 0.5}

time: {end: 45}

record: {fields: false, means: {every: 0.25}}

sweep:
  replicates: 4

analysis:
  decline: {from: 25}   # once S has settled

expect:
  # The value that vacancy ages give in halving_time.yaml.
  lattice.decline.I.halving_time: {value: 4.45, within: 10%, published: under 2.71}
