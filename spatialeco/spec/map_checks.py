"""Whether a spec's maps fit the rest of it: before they are read, and after."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np
from pydantic import BaseModel

from spatialeco import formula
from spatialeco.numerics import Flags
from spatialeco.spec.errors import Mistake, under
from spatialeco.spec.files import GridFile
from spatialeco.spec.landscape import LIKE
from spatialeco.spec.maps import classed, uncovered
from spatialeco.spec.values import Expression, Quantity

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec


def expressions_in(item: object) -> Iterator[Expression]:
    """Every formula in a part of a spec."""
    if isinstance(item, Expression):
        yield item
    elif isinstance(item, BaseModel | Mapping):
        yield from expressions_in(list(dict(item).values()))
    elif isinstance(item, list | tuple):
        for part in item:
            yield from expressions_in(part)


def tested_for_equality(spec: SimulationSpec) -> set[str]:
    """The names that a formula compares by == or !=, as it would codes."""
    trees = map(spec.model.expand, expressions_in([spec.model, spec.space, spec.start]))
    tests = [node for tree in trees for node in formula.walk(tree) if node.op in ("==", "!=")]
    return {side.name for test in tests for side in test.args if side.op == "name"}


def class_formulas(entry: GridFile) -> list[Expression]:
    """The values of a map's classes that depend on parameters."""
    values = [*entry.classes.values(), entry.missing] if entry.classes else []
    return [Expression.read(value.source) for value in values if isinstance(value, Quantity)]


def check_entries(spec: SimulationSpec) -> None:
    """Raise a `Mistake` where the options of a map do not fit the space or the formulas."""
    space = spec.space
    if space and space.like and space.georeference:
        if space.georeference.asked != space.question(space.source(spec.model.maps)):
            raise Mistake(LIKE, "the grid of a map cannot change here; vary it with a sweep")
        for key in ("classes", "resample") if isinstance(space.like, GridFile) else ():
            if getattr(space.like, key):
                advice = "put the map under model.maps, and give its name here"
                raise Mistake(f"{LIKE}.{key}", f"'like' takes no values from the map; {advice}")
    for key, (entry, path) in spec.files().items():
        if entry.resample and not (space and space.like):
            raise Mistake((*path, "resample"), "this needs space.like, the grid to align it to")
        averaged = entry.resample in ("mean", "bilinear") and not entry.classes
        if averaged and key in tested_for_equality(spec):
            raise Mistake(
                (*path, "resample"),
                f"a formula tests '{key}' for equality, so it holds codes, which are never "
                "averaged; use mode, or give 'classes' to average what the codes stand for",
            )
        _check_own_parameters(spec, key, entry)


def _check_own_parameters(spec: SimulationSpec, key: str, entry: GridFile) -> None:
    """A map has one value in a cell, so a population cannot see other classes than the rest."""
    model = spec.model
    for written in class_formulas(entry):
        for population in model.populations:
            if model.expand(written, population) is not model.expand(written):
                trees = map(model.expand, expressions_in(population.rules))
                if key in formula.names(*trees):
                    raise Mistake(
                        (*population.path, "parameters"),
                        f"this would change '{written.source}' among the classes of '{key}' for "
                        f"'{population.name}' alone, but all share a map; multiply by the "
                        "parameter in the formula instead, or declare a second map",
                    )


def check_contents(spec: SimulationSpec) -> None:
    """Raise a `Mistake` for a code without a class, and for habitat that a map does not cover."""
    gaps: dict[str, Flags] = {}
    place = spec.space and spec.space.georeference
    for key, (entry, path) in spec.files().items():
        with under(*path, "classes"):
            values = classed(entry, spec.grids[key])
        if place and (absent := np.isnan(values)).any():
            gaps[key] = np.asarray(absent.any(axis=0)) if entry.times else absent
    if not (gaps and place and spec.space):
        return
    habitat = spec.space.habitat
    deciding = formula.names(spec.model.expand(habitat.where)) if habitat else []
    for key in sorted(gaps, key=lambda key: key not in deciding):
        wanted = spec.grids[LIKE] != 0 if key in deciding else spec.habitat()
        wanted = np.ones(spec.shape, bool) if wanted is None else wanted
        if (absent := gaps[key] & wanted).any():
            entry, path = spec.files()[key]
            raise Mistake(path, f"{entry.file}: {uncovered(absent, int(wanted.sum()), place)}")
