# regression: quick
description: In a cleared area, a doomed inferior lasts longer if its offspring stay near.
source: Holmes and Wilson (1998), the section on time to extinction; the numbers are not the paper's

model:
  kind: automaton
  parameters: {c_s: 4, c_i: 4, far: 0, radius: 40}   # a global I would need c_i above 12.6
  define:
    cleared: hypot(x - 80, y - 80) < radius
  species:
    S: {death: 1, birth: {local: c_s}, displaces: [I]}
    I: {death: 1, birth: {local: c_i*(1 - far), global: c_i*far}}

space: {size: [160, 160], boundary: periodic}

start:
  densities: {S: 0.725*(1 - cleared), I: 0.5*cleared}

time: {end: 60}

record: {fields: {every: 10}, means: {every: 0.25}}

sweep:
  vary:
    model.parameters.far: [0, 1]
  replicates: 4

expect:
  extinction.I.time:
    # A local I fills the clearing until S, which advances 1.8 sites in unit time, has closed it.
    - {where: {model.parameters.far: 0}, min: radius/1.8}
    # A global I wastes most of its offspring on S, and is gone before then.
    - {where: {model.parameters.far: 1}, max: radius/1.8}
