# Each case replaces `old` by `new` in the spec below, and gives the start of the error, then
# other words that it must hold.
spec: |
  model:
    kind: pde
    parameters: {a: 2, b: 1}
    species:
      prey:
        growth: a - b*prey
        types:
          slow: {share: 0.9, diffusion: 0.5}
          fast: {share: 0.1, diffusion: 1}
  space: {size: [20], cells: [10], boundary: periodic}
  start:
    densities: {prey: 1}
  time:
    end: 10
    step: 0.01
cases:
  - ["time:", "tiem:", "13: tiem:", "did you mean 'time'"]
  - ["model:", "modle:", "1: modle:", "did you mean 'model'"]
  - ["kind: pde", "kind: pdf", "2: model.kind:", "did you mean 'pde'"]
  - ["  kind: pde\n", "", "1: model.kind:", "required"]
  - ["diffusion: 1}", "difusion: 1}", "9: model.species.prey.types.fast.difusion:", "'diffusion'"]
  - ["growth:", "growht:", "6: model.species.prey.growht:", "did you mean 'growth'"]
  - ["types:", "typse:", "7: model.species.prey.typse:", "did you mean 'types'"]
  - ["b*prey", "b*pray", "6: model.species.prey.growth:", "did you mean 'prey'"]
  - ["b*prey", "bprey", "6: model.species.prey.growth:", "b*prey"]
  - ["b*prey", "2prey", "6: model.species.prey.growth:", "2*prey"]
  - ["a - b*prey", "a(1 - prey)", "6: model.species.prey.growth:", "a*(...)"]
  - ["b*prey", "y", "6: model.species.prey.growth:", "2D"]
  - ["b*prey", "time", "6: model.species.prey.growth:", "written t"]
  - ["b*prey", "random()", "6: model.species.prey.growth:", "random() cannot"]
  - ["b*prey", "ddy(prey)", "6: model.species.prey.growth:", "ddy() cannot"]
  - ["b*prey", "9^9^9^9", "6: model.species.prey.growth:", "limit"]
  - ["b*prey", "convolve(prey, prey)", "6: model.species.prey.growth:", "only distance"]
  - ["b*prey", "convolve(prey, 1)*distance", "6: model.species.prey.growth:", "second argument"]
  - ["step: 0.01", "step: 0,01", "15: time.step:", "decimal comma", "0.01"]
  - ["share: 0.1", "share: 0,1", "9: model.species.prey.types.fast.share:", "decimal comma"]
  - ["size: [20]", "size: [20,05]", "10: space.size:", "decimal comma"]
  - ["diffusion: 1}", "growth: max(prey, 0)}", "9: model.species.prey.types.fast.growth:", "quote"]
  - ["step: 0.01", "end: 20", "15: time.end:", "twice", "lines 14 and 15"]
  - ["step: 0.01", "step: -1", "15: time.step:", "above 0"]
  - ["step: 0.01", "step: .nan", "15: time.step:", "finite"]
  - ["step: 0.01", "step: true", "15: time.step:", "expected a number"]
  - ["step: 0.01", "method: rk5", "15: time.method:", "did you mean 'rk4'"]
  - ["  end: 10\n", "", "13: time.end:", "required"]
  - ["  end: 10", "\tend: 10", "14:", "spaces, not tabs"]
  - ["{a: 2, b: 1}", "{a: 2, b: 1", "4:", "bracket that opens on line 3"]
  - ["{a: 2, b: 1}", "{a:2, b: 1}", "3: model.parameters.a:2:", "space after the colon"]
  - ["{a: 2, b: 1}", "{a: b, b: a}", "3: model.parameters.", "circle"]
  - ["{a: 2, b: 1}", "{a: 1/0, b: 1}", "3: model.parameters.a:", "finite"]
  - ["{a: 2, b: 1}", "{a: 2, b: 1, t: 3}", "3: model.parameters.t:", "reserved"]
  - ["{a: 2, b: 1}", "{a: 2, b: 1, fast: 3}", "9: model.species.prey.types.fast:", "already"]
  - ["{a: 2, b: 1}", "!!python/object/apply:os.getcwd []", "3: model.parameters:", "tags"]
  - ["fast:", "../fast:", "9: model.species.prey.types.../fast:", "cannot be a name"]
  - ["share: 0.1", "share: 0.2", "7: model.species.prey.types:", "add up to 1.1"]
  - ["diffusion: 1}", "diffusion: -a}", "9: model.species.prey.types.fast.diffusion:", "at least 0"]
  - ["diffusion: 1}", "parameters: {aa: 3}}", "9: model.species.prey.types.fast.parameters.aa:", "'a'"]
  - ["growth: a - b*prey", "diffusion: 1", "8: model.species.prey.types.slow:", "'growth'"]
  - ["periodic", "Neumann", "10: space.boundary:", "did you mean 'reflecting'"]
  - ["periodic", "periodc", "10: space.boundary:", "did you mean 'periodic'"]
  - ["periodic", "{left: periodic}", "10: space.boundary:", "both"]
  - ["periodic", "{top: absorbing}", "10: space.boundary.top:", "1D"]
  - ["periodic", "{left: {pray: 1}}", "10: space.boundary.left.pray:", "'prey'"]
  - ["cells: [10]", "cells: [10, 10]", "10: space.cells:", "as 'size' has"]
  - ["cells: [10]", "cells: [10.5]", "10: space.cells.0:", "whole number"]
  - ["[20], cells: [10]", "[1, 1], cells: [1e6, 1e6]", "10: space:", "limit"]
  - ["{prey: 1}", "{pray: 1}", "12: start.densities.pray:", "did you mean 'prey'"]
  - ["{prey: 1}", "{slow: 1}", "12: start.densities:", "'fast' has no starting density"]
  - ["{prey: 1}", "{prey: 1, slow: 1}", "12: start.densities.slow:", "not both"]
  - ["{prey: 1}", "{prey: cos(x)}", "12: start.densities.prey:", "negative"]
  - ["{prey: 1}", "{prey: log(x - 5)}", "12: start.densities.prey:", "undefined"]
  - ["{prey: 1}", "{prey: 1}\n  pattern: wave", "13: start.pattern", "limit_cycle_wave"]
  - ["step: 0.01", "step: 3", "15: time.step:", "stability limit of 2"]
  - ["step: 0.01", "step: 1e-320", "15: time.step:", "limit"]
  - ["diffusion: 1}", "diffusion: 1e308}", "1: model:", "too large"]
  - ["time:", "record: {probes: {at: [[25]]}}\ntime:", "13: record.probes.at.0:", "outside"]
  - ["time:", "record: {means: {evry: 1}}\ntime:", "13: record.means.evry:", "'every'"]
  - ["time:", "record: {means: {every: 1e-12}}\ntime:", "13: record.means.every:", "limit"]
  - ["time:", "expect: {a.b: {value: 0.5}}\ntime:", "13: expect.a.b", "tolerance"]
  - ["time:", "format: 2\ntime:", "13: format:", "upgrade"]
  - ["time:", "---\ntime:", "13:", "second document"]
