"""The same `pde` or `cml` model, written in other units."""

import copy
from dataclasses import dataclass

import numpy as np

from spatialeco import formula
from spatialeco.spec.values import Expression

_INFIX = ("+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or")


def _text(node):
    if node.op in ("name", "number"):
        return node.name or f"({node.value!r})"
    args = [] if node.op in formula.RANDOM else [_text(arg) for arg in node.args]
    if node.op in _INFIX:
        return f"({args[0]} {node.op} {args[1]})"
    return f"(-{args[0]})" if node.op == "neg" else f"{node.op}({', '.join(args)})"


@dataclass(frozen=True)
class Units:
    """What a density of 1, a length of 1 and a time of 1 become. Parameters keep their values."""

    densities: dict
    length: float = 1.0
    time: float = 1.0

    @classmethod
    def drawn(cls, seed, species, decades=12):
        random = np.random.default_rng(seed)
        length, time, *sizes = (10 ** random.uniform(-decades, decades, len(species) + 2)).tolist()
        return cls(dict(zip(species, sizes, strict=True)), length, time)

    def state(self, densities):
        return {label: value * self.densities[label] for label, value in densities.items()}

    def formula(self, written, unit=1.0, dimensions=1):
        """A formula of the old quantities as one of the new, whose value is in `unit`."""
        old = self.densities | dict.fromkeys(("x", "y", "distance"), self.length) | {"t": self.time}
        powers = {"lap": 2, "ddx": 1, "ddy": 1, "convolve": -dimensions}

        def rule(node):
            if node.name in old:
                return node / old[node.name]
            return node * self.length ** powers[node.op] if node.op in powers else node

        return _text(formula.rewrite(Expression.read(written).tree, rule) * unit)

    def spec(self, spec):
        """The model, space and start of a spec (a mapping). Options of theory are left alone."""
        spec = copy.deepcopy(spec)
        model, space, length, time = spec["model"], spec.get("space"), self.length, self.time
        dimensions = len(space["size"]) if space else 1

        def convert(written, unit=1.0):
            return self.formula(written, unit, dimensions)

        model["define"] = {key: convert(text) for key, text in model.get("define", {}).items()}
        for label, rules in model["species"].items():
            size, continuous = self.densities[label], model["kind"] == "pde"
            units = {"growth": 1 / time if continuous else 1, "rate": size / time, "next": size}
            for key, unit in (units | {"diffusion": length**2 / time}).items():
                if key in rules:
                    rules[key] = convert(rules[key], unit)
            if "advection" in rules:
                rules["advection"] = [convert(part, length / time) for part in rules["advection"]]
        densities = spec.get("start", {}).get("densities", {})
        densities |= {key: convert(text, self.densities[key]) for key, text in densities.items()}
        if space and model["kind"] == "pde":
            for key in {"size", "origin"} & space.keys():
                space[key] = [value * length for value in space[key]]
            if "habitat" in space:
                space["habitat"]["where"] = convert(space["habitat"]["where"])
            sides = space.get("boundary")
            for side, held in sides.items() if isinstance(sides, dict) else ():
                sides[side] = self.state(held) if isinstance(held, dict) else held
        return spec
