# The specs behind format_*/theory/ and format_*/stopped/. Add to them, but change none: the files
# of earlier formats are held against them.
theory:
  equilibria:
    model:
      kind: pde
      parameters: {m: 0.1, gamma: 1}
      species:
        N1: {rate: (8*N1/(gamma + N1) - 3 - N1)*N1 + m*(N2 - N1)}
        N2: {rate: (8*N2/(gamma + N2) - 3 - N2)*N2 + m*(N1 - N2)}
    theory:
      equilibria: {}
      phase_plane: {}
      continuation: {parameter: m, range: [0, 0.2], guess: {N1: 2.8, N2: 0.1}}
      hopf: {parameter: m, range: [0, 0.01]}
  habitat:
    model:
      kind: pde
      parameters: {D: 0.02}
      species: {n: {growth: 1 - n, diffusion: D}}
    space: {size: [1], cells: [24], boundary: absorbing}
    theory:
      steady_state: {}
      persistence: {}
      steady_family: {parameter: D, values: [0.01, 0.05], range: [0.01, 0.09], points: 3}
      threshold: {parameter: D, quantity: persistence.n.eigenvalue, range: [0.01, 0.2], points: 3}
      thresholds:
        size: {parameter: space.size.0, quantity: persistence.n.eigenvalue, range: [0.1, 1], points: 3}
      turing: {}  # it has no value for one species
  patterns:
    model:
      kind: pde
      species:
        n: {growth: 1 + n - p, diffusion: 10}
        p: {growth: 2*n - 0.5 - p, diffusion: 150}
    space: {size: [100], cells: [24], boundary: reflecting}
    start: {densities: {n: 1.5*(1 + 0.01*cos(7*pi*x/100)), p: 2.5}}
    time: {end: 2}
    record: {fields: {every: 1}, means: {every: 0.5}, probes: false}
    theory: {turing: {}, floquet: {at: [0.2]}}
  fronts:
    model: {kind: pde, species: {n: {growth: 1 - n, diffusion: 1}}}
    theory:
      spreading: {grid: {spacing: 0.5, step: 0.05}}
      front_speed: {}
      front_profile: {speeds: [5/sqrt(6)], at: [3]}
  wave_trains:
    model:
      kind: pde
      parameters: {lambda0: 0.01, w0: 0.14142, l1: 9.25926, w1: -14.32219}
      species:
        h: {rate: lambda0*h - w0*p - (l1*h + w1*p)*(h^2 + p^2), diffusion: 1}
        p: {rate: w0*h + lambda0*p + (w1*h - l1*p)*(h^2 + p^2), diffusion: 1}
    theory: {hopf: {parameter: lambda0}, lambda_omega: {parameter: lambda0}, wave_train: {}, floquet: {}}
  attractors:
    model:
      kind: cml
      parameters: {a: 3.2, m: 0.02}
      order: [grow, disperse]
      species: {u: {growth: a*(1 - u), dispersal: {fraction: m, kernel: ring, range: 1}}}
    space: {size: [2], boundary: periodic}
    theory:
      attractors: {start_range: {u: [0, 1]}, grid: 6, transient: 500, steps: 1000}
      bifurcation_diagram:
        {parameter: m, range: [0, 0.2], points: 3, start_range: {u: [0, 1]}, grid: 2, steps: 1000}
      attractor_chart:
        x: {parameter: a, range: [2.8, 3.3], points: 2}
        y: {parameter: m, range: [0, 0.2], points: 2}
        start_range: {u: [0, 1]}
        grid: 2
        steps: 1000
      periodic_orbits: {period: 2, start_range: {u: [0, 1]}, grid: 6}
      synchronous_orbit: {steps: 1000}
  evolution:
    model:
      kind: invasion
      parameters: {K: 1, s: 0.5}
      trait: {resident: d, mutant: m, range: [0.01, 1]}
      fitness: {model: island}
    theory:
      invasibility: {residents: 12, resolution: 10, at: {resident: 0.3, mutant: 0.4}}
      singular_diagram: {parameter: s, range: [0.2, 0.8], points: 3, residents: 12}
  occupancy:
    model:
      kind: automaton
      species:
        S: {death: 1, birth: {local: 2}, displaces: [I]}
        I: {death: 1, birth: {global: 5}}
    space: {size: [8, 8], boundary: periodic}
    start: {densities: {S: 0.5, I: 0.5}}
    theory: {mean_field: {}, pair: {}, patch_model: {}}
  selection:
    model:
      kind: automaton
      trait: {name: p}
      species: {S: {death: 1, birth: {local: 3*(1 - p), global: 2.5*p}}}
    space: {size: [8, 8], boundary: periodic}
    start: {densities: {S: 1}, trait: 0.5}
    theory: {pair_selection: {}}

# Each is stored as stopped at t = 4, and as finished at t = 4.
stopped:
  pde:
    model:
      kind: pde
      species:
        n: {growth: 1 - n, types: {n1: {diffusion: 0.1}, n2: {diffusion: 0.2}}}
    space: {size: [6, 2], cells: [6, 4]}
    start: {densities: {n: 0.1 + random()}, spin_up: 1}
    time: {end: 8}
    record: &record {fields: {every: 2}, means: {every: 1}, probes: false, window: false}
    theory: {floquet: {}}
    analysis: {invasion: {length: 4}}
  front:
    model: {kind: pde, species: {n: {growth: 1 - n, diffusion: 1}}}
    space: {size: [20], cells: [50], frame_speed: predicted}
    start: {pattern: {invasion: {invader: n}}}
    time: {end: 8, step: 0.02, method: rk4}
    record: *record
  cml:
    model:
      kind: cml
      maps: {quality: quality.csv}
      species: {n: {growth: 2.5*quality*(1 - n), dispersal: {fraction: 0.3, range: 1}}}
    space: {size: [5, 4]}
    start: {densities: {n: 0.1 + random()/2}}
    time: {end: 8}
    record: *record
  ibm:
    model:
      kind: ibm
      species:
        n:
          capacity: 8
          dispersal: {range: 1}
          events: [{rate: 1, do: move}, {rate: 1, offspring: 1}, {rate: n/5, do: die}]
    space: {size: [5, 4]}
    start: {densities: {n: 3}}
    time: {end: 8}
    record: *record
  automaton:
    model: {kind: automaton, species: {s: {death: 1, birth: {local: 3, global: 0.5}}}}
    space: {size: [8, 8]}
    start: {densities: {s: 0.5}}
    time: {end: 8}
    record: *record

# Its first run is finished, its second stopped at t = 4, and its third not begun.
sweep:
  model:
    kind: pde
    parameters: {r: 1}
    species: {n: {growth: r*(1 - n), diffusion: 0.1}}
  space: {size: [6], cells: [6]}
  start: {densities: {n: 0.1 + random()}}
  time: {end: 8, step: 0.1}
  record: *record
  theory: {floquet: {}}
  sweep: {vary: {model.parameters.r: [1, 2, 3]}}
