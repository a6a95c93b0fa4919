"""Whether derivatives inside the reactions made a run ill-posed at the densities that it met."""

import math

import numpy as np

from spatialeco import formula
from spatialeco.analysis.measurement import measurement
from spatialeco.analysis.study import Study
from spatialeco.model.terms import Coverage
from spatialeco.theory.findings import Findings

_FRAMES, _CELLS = 20, 100  # about how many are sampled


class Posedness(Findings):
    ill_posed: bool
    share: float  # of the sampled cells and frames


@measurement("posedness", Coverage(None))
def measure_posedness(study: Study) -> Posedness | None:
    """Each sampled cell is frozen and taken as uniform, so terms in gradients are left out."""
    track = study.track("fields")
    if study.spec.model.kind != "pde" or track is None:
        return None
    from spatialeco.spec.kinds.pde import PdeSpec

    spec = study.spec
    assert isinstance(spec, PdeSpec)
    model = spec.model
    written = formula.calls(*map(model.reaction, model.residents)) & {"lap", "ddx", "ddy"}
    varying = set(formula.names(*map(model.diffusion, model.residents))) & {*model.densities, "t"}
    if not spec.shape or not (written or varying):
        return None
    from spatialeco.model.reactions import Reactions
    from spatialeco.model.symbol import Kernels, Symbol
    from spatialeco.theory.patterns.wavenumbers import ILL_POSED, Wavenumbers

    along = _CELLS ** (1 / len(spec.shape))
    sites = tuple(slice(None, None, math.ceil(n / along)) for n in spec.shape)
    habitat = spec.habitat()
    living = np.broadcast_to(True if habitat is None else habitat, spec.shape)[sites]
    if not living.any():
        return None
    states = np.array([study.thinned(track, k, _FRAMES, *sites)[:, living] for k in model.species])
    places = {
        k: np.broadcast_to(v, spec.shape)[sites][living] for k, v in spec.place_values().items()
    }
    places["t"] = track.thinned("time", _FRAMES)[:, None]
    places = {k: np.broadcast_to(v, states.shape[1:]).ravel() for k, v in places.items()}
    symbol = Symbol(Reactions(study.model), kernels=Kernels.REFINED)
    states = states.reshape(len(states), -1)
    directions = np.eye(2)[: len(spec.shape)]
    bad = np.any([Wavenumbers(symbol, states, places).ill_posed(way) for way in directions], axis=0)
    warning = ILL_POSED.format(where=f"at {bad.sum()} of {bad.size} states sampled from this run")
    return Posedness(ill_posed=bad.any(), share=bad.mean(), warnings=(warning,) * int(bad.any()))
