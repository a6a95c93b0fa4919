"""Manufactured solutions: the source and the sides that make given formulas solve a model."""

from spatialeco import formula
from spatialeco.formula import differentiate, parse

SIDES = {"left": ("x", -1), "right": ("x", 1), "bottom": ("y", -1), "top": ("y", 1)}


def text(tree):
    if not tree.args:
        return tree.name or f"({tree.value!r})"
    args = [text(arg) for arg in tree.args]
    if tree.op in "+-*/^":
        return f"({args[0]}{tree.op}{args[1]})"
    return f"(-{args[0]})" if tree.op == "neg" else f"{tree.op}({','.join(args)})"


def exactly(written, solution):
    """A formula of densities and their derivatives, as one of place and time."""

    def rule(node):
        if node.op == "lap":
            return formula.total(differentiate(differentiate(node.args[0], a), a) for a in "xy")
        return differentiate(node.args[0], node.op[-1]) if node.op in ("ddx", "ddy") else node

    known = {label: parse(value) for label, value in solution.items()}
    return formula.rewrite(formula.substitute(parse(str(written)), known), rule)


def flux_along(axis, label, rules, solution):
    u = exactly(label, solution)
    velocity = dict(zip("xy", rules.get("advection", ()), strict=False)).get(axis, 0)
    diffusion = exactly(rules.get("diffusion", 0), solution)
    return exactly(velocity, solution) * u - diffusion * differentiate(u, axis)


def with_source(label, rules, solution, frame_speed=0):
    u = exactly(label, solution)
    source = differentiate(u, "t") - frame_speed * differentiate(u, "x")
    source = source - exactly(rules.get("rate", 0), solution)
    for axis in "xy":
        source = source + differentiate(flux_along(axis, label, rules, solution), axis)
    return rules | {"rate": f"{rules.get('rate', 0)} + {text(source)}"}


def side_for(side, kind, label, rules, solution):
    """`kind` is a word, 'held', or the part of a flux that depends on densities."""
    if kind in ("reflecting", "outflow", "periodic"):
        return kind
    if kind == "held":
        return solution[label]
    axis, sign = SIDES[side]
    inwards = -sign * flux_along(axis, label, rules, solution)
    rest = inwards - exactly(kind, solution)
    return {"flux": f"{kind} + {text(rest)}"}


def model_of(species, solution, kinds, frame_speed=0):
    """The species with their sources, and the boundary. `kinds` is by side."""
    boundary = {
        side: {u: side_for(side, kind.replace("@", u), u, species[u], solution) for u in species}
        if kind != "periodic"
        else kind
        for side, kind in kinds.items()
    }
    return {u: with_source(u, r, solution, frame_speed) for u, r in species.items()}, boundary
