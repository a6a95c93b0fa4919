"""A warning for a harvest that goes on when nothing is left.

A `rate` may be negative, since not every variable is a density. So a negative value alone is no
fault. It is one where a fixed amount is taken from something that began as a density.
"""

from collections.abc import Mapping

import numpy as np

from spatialeco import formula
from spatialeco.formula import ZERO, Node
from spatialeco.model import Equation, Model
from spatialeco.numerics import Array
from spatialeco.spec import SimulationSpec
from spatialeco.spec.errors import dotted

_ROUND_OFF = 1e-6  # of the largest density so far
_TRIALS = np.geomspace(1e-12, 1e12, 49)  # densities, in whatever unit
_TIMES = 50


def _at(model: Model[SimulationSpec], tree: Node, densities: Mapping[str, Array | float]) -> Array:
    """A formula without its spatial terms, at some places and times, along the last two axes."""
    spec, domain = model.spec, model.domain
    assert spec.time
    some = np.linspace(0, domain.cells - 1, min(domain.cells, 200)).astype(int)
    places = domain.places()
    values = {k: np.broadcast_to(v, domain.shape).flat[some] for k, v in places.items()}
    times = spec.time.end * (np.arange(_TIMES) * 0.618034 % 1)[:, None]

    def local(node: Node) -> Node:
        if node.op in formula.DERIVATIVES:
            return ZERO
        return node.args[0] if node.op in formula.OPERATORS else node

    known = model.constants | values | {"t": times} | dict(densities)
    return np.asarray(formula.evaluate(formula.rewrite(tree, local), known)) + 0 * times


def _harvested(model: Model[SimulationSpec], equation: Equation) -> bool:
    """Whether it is taken from when all are absent, and grows by itself, as a population does."""
    absent = dict.fromkeys(model.spec.model.densities, 0.0)
    empty = _at(model, equation.local, absent)
    if not (empty < 0).any():
        return False
    trials = absent | {equation.name: _TRIALS[:, None, None]}
    return bool((_at(model, equation.local, trials) > empty).any())


class Overdraft:
    """Watches the populations that have such a harvest."""

    def __init__(self, model: Model[SimulationSpec]) -> None:
        from spatialeco.spec.kinds.pde import PdeSpec  # a run imports its own kind only
        from spatialeco.spec.sides import side_formulas

        spec, absent = model.spec, dict.fromkeys(model.spec.model.densities, 0.0)
        assert isinstance(spec, PdeSpec)
        signed = {each.name: each for each in model.equations if not each.per_capita}
        self.causes = {  # by population
            name: f"{dotted(each.population.path)}.rate: the rate"
            for name, each in signed.items()
            if _harvested(model, each)
        }
        for _, population, side in side_formulas(spec):
            if side.kind == "flux" and side.written and population.name in signed:
                flux = spec.model.expand(side.written, population)
                if (_at(model, flux, absent) < 0).any():
                    self.causes[population.name] = f"{dotted(side.path)}: the flux"
        self._peaks: dict[str, float] = {}

    def look(self, fields: Mapping[str, Array]) -> list[str]:
        """The warning for each population that has just turned negative."""
        warnings = []
        for name in list(self.causes):
            first, low = name not in self._peaks, float(fields[name].min())
            self._peaks[name] = max(self._peaks.get(name, 0.0), float(fields[name].max()))
            if low < -_ROUND_OFF * self._peaks[name]:
                cause = self.causes.pop(name)
                if not first:  # what starts below 0 is no density
                    warnings.append(
                        f"{cause} goes on taking when nothing is left, and has made '{name}' "
                        "negative; let a harvest fade as the density does, as "
                        f"-h*{name}/(a + {name}) does for a small a, or take a share, -h*{name}"
                    )
        return warnings
