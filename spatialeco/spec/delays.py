"""What `delayed(u, lag)` may hold."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from spatialeco import formula
from spatialeco.formula import Node
from spatialeco.formula.functions import POINTWISE
from spatialeco.spec.errors import KeyPath, Mistake

if TYPE_CHECKING:
    from spatialeco.spec.simulation import SimulationSpec


def _check_run(spec: SimulationSpec) -> None:
    """Refuse the keys of a pde that would be wrong beside a delay."""
    if getattr(spec.space, "frame_speed", 0):
        raise Mistake(
            "space.frame_speed",
            "delayed() looks back at the same place, which a moving frame has left; drop this key",
        )
    if getattr(getattr(spec.start, "pattern", None), "limit_cycle_wave", None):
        raise Mistake(
            "start.pattern",
            "limit_cycle_wave does not cover delayed(); write the wave in start.densities",
        )


def check_delays(spec: SimulationSpec, tree: Node, path: KeyPath) -> None:
    """Raise a `Mistake` for a bad lag in an expanded formula."""
    delays = [node.args for node in formula.walk(tree) if node.op == "delayed"]
    constants = spec.model.constants() if delays else {}
    if delays:
        _check_run(spec)
    for inside, lag in delays:
        others = [label for label in formula.names(lag) if label not in constants]
        others += [f"{op}()" for op in formula.calls(lag) - POINTWISE.keys()]
        if others:
            raise Mistake(
                path,
                f"the lag of delayed(u, lag) must be a formula of parameters, but uses {others[0]}",
            )
        value = float(formula.evaluate(lag, constants))
        if not 0 <= value < math.inf:
            raise Mistake(path, f"the lag of delayed() must be at least 0, but is {value:g}")
        if spec.discrete and abs(value - round(value)) > 1e-9:
            raise Mistake(
                path,
                f"the lag of delayed() must be a whole number of generations, but is {value:g}",
            )
        for label in set(formula.names(inside)) & set(spec.changing):
            if label not in spec.model.maps:
                raise Mistake(
                    path,
                    f"delayed() cannot hold the noise '{label}', which is redrawn; "
                    "let a population keep what is needed of it, and delay that",
                )
            raise Mistake(
                path,
                f"delayed() cannot hold the changing map '{label}'; "
                "read its file again under another name, with later 'times'",
            )
