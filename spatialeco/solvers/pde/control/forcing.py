"""The times at which the equations' own dependence on t jumps, kinks or turns. Steps end there."""

from collections.abc import Mapping

import numpy as np

from spatialeco import formula
from spatialeco.formula import name
from spatialeco.formula.switches import Landmarks, SwitchFinder
from spatialeco.model.discretisation import Discretisation
from spatialeco.numerics import Array

FAR = 2.0**100


def depends_on_time(equations: Discretisation) -> bool:
    """Whether the slopes can differ at two times when the state does not."""
    terms = equations.auxiliaries.values()
    used = formula.names(*equations.slopes, *(term.tree for term in terms))
    return "t" in used or any(term.lag for term in terms)


class Forcing:
    """Of rates, diffusion, currents and sides alike, since all are in the discretised equations."""

    def __init__(self, equations: Discretisation, maps: Mapping[str, Array]) -> None:
        trees = [*equations.slopes, *(term.tree for term in equations.auxiliaries.values())]
        self._finder, places = None, {}
        if "t" in formula.names(*trees):
            static = {part: name(f"@s{k}") for k, part in enumerate(equations.static_parts(trees))}
            trees = [formula.substitute(tree, static) for tree in trees]
            known = {*equations.constants, *(node.name for node in static.values())}
            used = formula.names(*formula.hoistable(trees, {"t"}, known))
            for part, node in static.items():
                if node.name in used:
                    places[node.name] = equations.domain.on_sites(
                        equations.static_value(part, maps)
                    )
            self._finder = SwitchFinder(trees, "t", equations.constants, places)
        self.by_place = bool(self._finder and self._finder.by_place)

    def landmarks(self, start: float, end: float, budget: int) -> Landmarks:
        """See `SwitchFinder.search`."""
        if not self._finder:
            return Landmarks(np.empty(0), np.empty(0, bool), FAR)
        return self._finder.search(start, end, budget)
