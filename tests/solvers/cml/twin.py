"""A coupled map lattice in plain NumPy, which follows the movers of each offset to their end."""

import numpy as np

from spatialeco import formula


def disperse(field, dispersal, space, habitat=None):
    shape = field.shape
    habitat = np.ones(shape, bool) if habitat is None else habitat
    if space.mixed:
        return habitat * field.sum() / habitat.sum()
    walled = space.habitat is None or space.habitat.edge == "reflecting"
    movers, result = dispersal.fraction * field, (1 - dispersal.fraction) * field
    if dispersal.kernel == "global":
        return result + habitat * movers.sum() / field.size + walled * movers * np.mean(~habitat)
    chances, homes = dispersal.chances(space.spacing), np.indices(shape)
    for index in zip(*np.nonzero(chances), strict=True):
        dead, barred, ends = np.zeros(shape, bool), np.zeros(shape, bool), []
        for axis, count in enumerate(shape):
            end = homes[axis] + index[axis] - chances.shape[axis] // 2
            sides = space.boundary.sides(field.ndim - 1 - axis)
            for side, beyond in zip(sides, (end < 0, end >= count), strict=True):
                dead |= beyond & (side == "absorbing")
                barred |= beyond & (side == "reflecting")
            ends.append(end % count)
        hole = ~habitat[tuple(ends)] & ~dead & ~barred
        dead, barred = dead | (hole & (not walled)), barred | (hole & walled)
        landed = tuple(np.where(barred, home, end) for home, end in zip(homes, ends, strict=True))
        np.add.at(result, landed, np.where(dead, 0, chances[index] * movers))
    return result


def grow(spec, fields, time):
    model, habitat, grown = spec.model, spec.habitat(), {}
    totals = {label: sum(fields[key] for key in types) for label, types in model.species.items()}
    values = model.constants() | spec.place_values() | totals | fields | {"t": time}
    for p in model.populations:
        value = formula.evaluate(model.expand(p.rules.growth or p.rules.next, p), values)
        if p.rules.growth:
            value = fields[p.name] * np.where(fields[p.name] == 0, 0, value)
        grown[p.name] = np.where(True if habitat is None else habitat, value, np.zeros(spec.shape))
    return grown


def generations(spec, fields, count):
    fields = {key: np.array(field) for key, field in fields.items()}
    for time in range(count):
        for stage in spec.model.order:
            if stage == "grow":
                fields = grow(spec, fields, time)
            elif spec.space:
                fields = {
                    p.name: disperse(
                        fields[p.name], spec.dispersal_of(p), spec.space, spec.habitat()
                    )
                    for p in spec.model.populations
                }
    return fields
