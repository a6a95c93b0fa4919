import numpy as np
from scipy import stats

from spatialeco.solvers import make_solver
from spatialeco.spec import Document, resolve

AGREES, DISAGREES = 1e-3, 1e-6  # p-values


def spec_of(species, densities, space=None, start=None, seed=0, **model):
    data = {
        "model": {"kind": "ibm", "species": species, **model},
        "space": space,
        "start": {"densities": densities, **(start or {})},
        "time": {"end": 100},
        "seed": seed,
    }
    return resolve(Document.parse("{}").edited({k: v for k, v in data.items() if v is not None}))


def solver_at(time, *args, **options):
    solver = make_solver(spec_of(*args, **options))
    solver.start()
    solver.advance(time)
    return solver


def counts_at(time, *args, **options):
    return {k: v.astype(int) for k, v in solver_at(time, *args, **options).fields().items()}


def fit(observed, chances):
    """The p-value of counts by category; the rare ones and all that are left are pooled."""
    observed, chances = np.ravel(observed), np.ravel(chances)
    expected = observed.sum() * chances
    common = expected >= 10
    seen = np.append(observed[common], observed[~common].sum())
    wanted = np.append(expected[common], observed.sum() - expected[common].sum())
    statistic = ((seen - wanted) ** 2 / np.maximum(wanted, 1e-3)).sum()
    return stats.chi2.sf(statistic, len(seen) - 1)


def fit_values(values, pmf):
    observed = np.bincount(np.ravel(values), minlength=200)
    return fit(observed, pmf(np.arange(len(observed))))
