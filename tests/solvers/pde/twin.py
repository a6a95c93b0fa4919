"""The PDE solver again, slowly and plainly. Arrays are (population, [y,] x)."""

import numpy as np

from spatialeco.solvers import make_solver


def padded(u, axis, sides):
    """One ghost cell at each end. A side is periodic, reflecting, or the value held there."""
    low, high = np.take(u, [0], axis), np.take(u, [-1], axis)
    ghosts = [
        far if side == "periodic" else edge if side == "reflecting" else 2 * side - edge
        for side, edge, far in zip(sides, (low, high), (high, low), strict=True)
    ]
    return np.concatenate([ghosts[0], u, ghosts[1]], axis)


def laplacian(u, spacing, sides):
    """`spacing` and `sides` run x, y."""
    return sum(
        np.diff(padded(u, -1 - axis, pair), 2, -1 - axis) / h**2
        for axis, (h, pair) in enumerate(zip(spacing, sides, strict=False))
    )


def integrate(slope, u, step, steps, method):
    for t in step * np.arange(steps):
        k1 = slope(u, t)
        if method == "euler":
            u = u + step * k1
        elif method == "heun":
            u = u + step / 2 * (k1 + slope(u + step * k1, t + step))
        else:
            k2 = slope(u + step / 2 * k1, t + step / 2)
            k3 = slope(u + step / 2 * k2, t + step / 2)
            u = u + step / 6 * (k1 + 2 * k2 + 2 * k3 + slope(u + step * k3, t + step))
    return u


def pde(species, space, densities, time, **more):
    model = {"kind": "pde", "species": species} | more.pop("model", {})
    spec = {"model": model, "start": {"densities": densities}, "time": time} | more
    return spec | {"space": space} if space else spec


def solve(spec, threads=1, stops=()):
    """The first and the last state of a resolved spec."""
    solver = make_solver(spec, threads)
    solver.start()
    first = np.array(list(solver.fields().values()))
    for time in (*stops, spec.time.end):
        solver.advance(time)
    solver.close()
    return first, np.array(list(solver.fields().values()))


def coordinates(spec):
    values = spec.place_values()
    return values.get("x", 0), values.get("y", 0)
