# Each site plays the prisoner's dilemma with its eight neighbours and itself, and then takes the
# strategy of the best scorer among them. One defector grows into a kaleidoscope in which neither
# side wins. The expected shares are from a separate NumPy calculation, site by site.
description: Cooperators survive among defectors by keeping together.
source: after Nowak and May 1992

model:
  kind: cml
  parameters: {temptation: 1.9}
  define:
    near: distance < 1.5
    score: where(cooperator, 1, temptation)*sum_over(cooperator, near)
  species:
    cooperator:
      next: max_over(cooperator*score, near) > max_over(not(cooperator)*score, near)

space: {size: [99, 99]}
start: {densities: {cooperator: not(x == 49 and y == 49)}}
time: {end: 200}

expect:
  means.cooperator.final: {value: 2816/99^2, within: 1e-9}
  means.cooperator.average: {value: 0.3151992, within: 1e-6}
