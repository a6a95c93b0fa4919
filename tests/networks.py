"""Tables of patches and links for tests, and specs that use them."""

import numpy as np

from spatialeco.workflow.loading import load_spec


def write_table(path, columns):
    rows = zip(*columns.values(), strict=True)
    lines = [",".join(columns), *(",".join(map(str, row)) for row in rows)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return str(path)


def network(folder, positions=None, links=None, directed=False, **columns):
    """A `space`. Patches are called p0, p1, ..., and a link is (from, to, weight) by number."""
    space = {"directed": True} if directed else {}
    if positions is not None:
        columns |= dict(zip("xy", np.transpose(positions), strict=False))
    if columns:
        names = [f"p{k}" for k in range(len(next(iter(columns.values()))))]
        space["patches"] = write_table(folder / "patches.csv", {"name": names} | columns)
    if links is not None:
        source, target, weight = zip(*links, strict=True)
        table = {"from": [f"p{k}" for k in source], "to": [f"p{k}" for k in target]}
        space["links"] = write_table(folder / "links.csv", table | {"weight": weight})
    return space


def distances(positions):
    return np.linalg.norm(np.asarray(positions)[:, None] - positions, axis=-1)


def spec_on(space, rules, kind="cml", start=1, end=1, **more):
    """Of one species, n."""
    model = {"kind": kind, "species": {"n": rules}} | more.pop("model", {})
    data = {"model": model, "space": space, "start": {"densities": {"n": start}}}
    return load_spec(data | {"time": {"end": end}} | more)
