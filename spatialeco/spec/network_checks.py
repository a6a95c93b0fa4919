"""Whether a spec makes sense on a network of patches."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from pydantic import BaseModel

from spatialeco import formula
from spatialeco.formula.kernels import convolutions, unmarked
from spatialeco.spec.errors import KeyPath, Mistake
from spatialeco.spec.model import DensityRules
from spatialeco.spec.patches import PATCH
from spatialeco.spec.values import Expression

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec

NO_LINKS = "give space.links, a CSV file with the columns from and to"
NO_POSITIONS = "give space.patches the columns x and y"
_ONE_WAY = "for a flow one way, give space.links with directed: true"
_ALONG_AN_AXIS = {
    "ddx": f"lap(u) sums the differences along links, and {_ONE_WAY}",
    "ddy": f"lap(u) sums the differences along links, and {_ONE_WAY}",
    "cumulative": "convolve(u, f) sums over patches by their distance",
}


def _formulas(value: object, path: KeyPath) -> Iterator[tuple[KeyPath, Expression]]:
    if isinstance(value, Expression):
        yield path, value
    elif isinstance(value, BaseModel):
        for key, field in type(value).model_fields.items():
            if key != "species":
                yield from _formulas(getattr(value, key), (*path, field.alias or key))
    elif isinstance(value, Mapping | list | tuple):
        for part, item in value.items() if isinstance(value, Mapping) else enumerate(value):
            yield from _formulas(item, (*path, part))


def check_network(spec: SimulationSpec) -> None:
    """Raise a `Mistake` for what needs a grid, or needs what the tables do not hold."""
    space, model = spec.space, spec.model
    assert space and space.network
    if space.network.asked != space.tables_asked(space.unit):
        raise Mistake("space", "the tables of a network cannot change here; vary them with a sweep")
    declared = dict(model.declared())
    for label, path in declared.items():
        if label in space.network.maps:
            cause = f"'{label}' is also a column of space.patches, and so a map; rename one of them"
            raise Mistake(("model", *path), cause)
    if PATCH in [*model.densities, *model.maps, *(model.noise or ())]:
        cause = f"on a network, '{PATCH}' names the axis of the result; rename it"
        raise Mistake(("model", *declared[PATCH]), cause)
    written = [*_formulas(model, ("model",)), *_formulas(spec.start, ("start",))]
    written += [each for p in model.populations for each in _formulas(p.rules, p.path)]
    for path, expression in written:
        _check_formula(spec, expression.tree, path, declared)
    for p in model.populations:
        if isinstance(p.rules, DensityRules):
            terms = p.rules.terms()
            if terms.velocity:
                raise Mistake((*p.path, "advection"), f"a network has no directions; {_ONE_WAY}")
            if terms.diffusion and terms.diffusion.tree is not formula.ZERO and not space.links:
                cause = f"on a network, diffusion is along links; {NO_LINKS}, or use convolve()"
                raise Mistake((*p.path, "diffusion"), cause)
    if getattr(spec.analysis, "front", None):
        raise Mistake("analysis.front", "a front runs along the axis of a grid; leave this out")
    if getattr(spec.start, "pattern", None):
        advice = "use start.densities, which may name columns, or start.releases"
        raise Mistake("start.pattern", f"a pattern needs a grid; on a network, {advice}")


def _check_formula(
    spec: SimulationSpec, tree: formula.Node, path: KeyPath, declared: Mapping[str, KeyPath]
) -> None:
    space = spec.space
    assert space and space.network
    network, calls = space.network, formula.calls(tree)
    for label in formula.names(tree):
        if label in network.unusable and label not in declared:
            assert space.patches
            cause = f"the column '{label}' of {space.patches.file} is not a map"
            raise Mistake(path, f"{cause}: {network.unusable[label]}")
        if label in ("x", "y") and label not in network.axes:
            raise Mistake(path, f"the patches have no {label}; {NO_POSITIONS}")
    for function in sorted(calls & _ALONG_AN_AXIS.keys()):
        raise Mistake(path, f"{function}() needs the axis of a grid; {_ALONG_AN_AXIS[function]}")
    if "lap" in calls and not space.links:
        raise Mistake(path, f"on a network, lap() sums along links; {NO_LINKS}")
    for node in () if network.axes else convolutions(tree):
        function, kernel = unmarked(node.args[1])
        if "distance" in formula.names(formula.substitute(kernel, spec.model.definitions)):
            raise Mistake(path, f"{function}() needs the distances of patches; {NO_POSITIONS}")
