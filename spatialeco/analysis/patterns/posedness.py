"""Whether derivatives inside the reactions made a run ill-posed at the densities that it met."""

import math

import numpy as np

from spatialeco import formula
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.domain import WELL_MIXED
from spatialeco.model.terms import (
    DERIVATIVES,
    EDGES,
    LANDSCAPE,
    MOVEMENT,
    NON_LOCAL,
    SEASONS,
    Coverage,
)
from spatialeco.theory.findings import Findings

_FRAMES, _CELLS = 20, 100  # about how many are sampled
_COVERS = Coverage(MOVEMENT | EDGES | DERIVATIVES | NON_LOCAL | SEASONS | LANDSCAPE)


class Posedness(Findings):
    """Whether short modes grow without limit at any of the recorded states."""

    ill_posed: bool
    share: float  # of the sampled cells and frames


def _in_doubt(study: Study) -> bool:
    """Whether a reaction or velocity has a derivative, or diffusion depends on density or time."""
    model, species = study.model, study.model.residents
    if not species or model.domain.kind == WELL_MIXED or not study.track("fields"):
        return False
    varying = {*formula.names(*(each.diffusion for each in species))}
    varying &= {*study.simulation.model.densities, "t"}
    terms = [tree for each in species for tree in (each.local, *each.velocity)]
    return bool(varying or formula.calls(*terms) & DERIVATIVES)


@measurement("posedness", _COVERS, _in_doubt)
def measure_posedness(study: Study) -> Posedness | None:
    """Each sampled cell is frozen and taken as uniform, so terms in gradients are left out."""
    from spatialeco.model.reactions import Reactions
    from spatialeco.model.symbol import Kernels, Symbol
    from spatialeco.theory.patterns.dispersion import directions
    from spatialeco.theory.patterns.wavenumbers import ILL_POSED, Wavenumbers

    grid, track, reactions = study.grid, study.track("fields"), Reactions(study.model)
    assert track
    along = _CELLS ** (1 / len(grid.axes))
    sites = tuple(slice(None, None, math.ceil(n / along)) for n in grid.shape)
    living = np.broadcast_to(True if grid.habitat is None else grid.habitat, grid.shape)[sites]
    if not living.any():
        return None
    sampled = [study.thinned(track, label, _FRAMES, *sites) for label in reactions.populations]
    states = np.array(sampled)[:, :, living]
    places = {k: np.broadcast_to(v, grid.shape)[sites][living] for k, v in grid.places().items()}
    places["t"] = track.thinned("time", _FRAMES)[:, None]
    places = {k: np.broadcast_to(v, states.shape[1:]).ravel() for k, v in places.items()}
    symbol = Symbol(reactions, kernels=Kernels.REFINED)
    modes = Wavenumbers(symbol, states.reshape(len(states), -1), places)
    bad = np.any([modes.ill_posed(way) for way in directions(symbol)], axis=0)
    warning = ILL_POSED.format(where=f"at {bad.sum()} of {bad.size} states sampled from this run")
    return Posedness(ill_posed=bad.any(), share=bad.mean(), warnings=(warning,) * int(bad.any()))
