"""Choosing among the equilibria of the local reactions."""

from collections.abc import Mapping, Sequence

import numpy as np

from spatialeco.theory.equilibria import Equilibrium


def present(equilibrium: Equilibrium) -> int:
    """How many species it holds."""
    return int(np.count_nonzero(equilibrium.densities))


def nearest(found: Sequence[Equilibrium], densities: Mapping[str, float]) -> Equilibrium:
    """The equilibrium closest to densities given for some of the species."""
    scale = {key: max(item.state[key] for item in found) or 1.0 for key in densities}
    return min(
        found, key=lambda item: sum(abs(item.state[k] - v) / scale[k] for k, v in densities.items())
    )
