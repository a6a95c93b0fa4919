"""Whether the linear spreading speed is the one that a front takes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spatialeco import formula
from spatialeco.model import Model
from spatialeco.model.endless import Endless
from spatialeco.model.rarity import RARE
from spatialeco.model.reactions import Reactions
from spatialeco.numerics import Floats, Indices
from spatialeco.spec import SimulationSpec
from spatialeco.theory.fronts.ahead import Ahead
from spatialeco.theory.fronts.linear import Habitat
from spatialeco.theory.fronts.pulled import Cohort

BISTABLE = (
    "this state is only a threshold: nothing grows in empty space, so a front that enters that is "
    "bistable and has no linear speed; theory.front_speed gives its speed"
)
_SAMPLES = 2_000
_MOST_SPECIES = 4  # with more, solving for each front among residents takes minutes
_UNSOLVED = (
    "the full equations are not solved here with seasons, with a 'period', or among residents if "
    f"there are over {_MOST_SPECIES} species"
)


@dataclass(frozen=True)
class Push:
    """The speed of a pushed front, or why there is none to give."""

    speed: float | None = None
    why_not: str = ""
    warnings: tuple[str, ...] = ()


def pushing(
    model: Model[SimulationSpec],
    habitat: Habitat,
    ahead: Ahead,
    leaders: Sequence[Cohort],
    linear: float | None,
) -> Push:
    """For the front that `leaders` make into a state, at a `linear` speed if they have one."""
    from spatialeco.theory.fronts.selection import faster_front

    if not any(cohort.absent for cohort in leaders):
        return Push(why_not="this is examined only where an absent species invades")
    among = np.concatenate([cohort.among for cohort in leaders])
    allee, residents = (
        _does_better_when_common(model, habitat, ahead.means, among),
        ahead.means != 0,
    )
    if not allee and not residents.any():
        return Push(why_not="the invaders do best when rare, so nothing pushes the front")
    if not habitat.constant or (residents.any() and len(residents) > _MOST_SPECIES):
        if not allee or linear is None:
            return Push(why_not=f"the invaders have no Allee effect; {_UNSOLVED}")
        text = (
            "the invaders do better at some densities than when rare, so the front may be pushed "
            "faster than this linear speed; a run with analysis.front measures it"
        )
        return Push(why_not=_UNSOLVED, warnings=(text,))
    if (speed := faster_front(model, ahead.densities)) is None:
        return Push(why_not="no front was found that outruns its leading edge")
    instead = "" if linear is None else f", and not the linear {linear:.6g}"
    text = f"the front is pushed: the full equations select the speed {speed:.6g}{instead}"
    return Push(speed, warnings=(f"{text}; see theory.front_speed",))


def _does_better_when_common(
    model: Model[SimulationSpec], habitat: Habitat, ahead: Floats, among: Indices
) -> bool:
    """Whether there is an Allee effect at any time or place, or movement depends on density."""
    endless, random = Endless(model), np.random.default_rng(0)
    labels = {model.residents[row].name for row in among}
    for row in among:
        if labels & {
            *formula.names(model.residents[row].diffusion, *model.residents[row].velocity)
        }:
            return True
    sites = random.integers(len(model.domain.sites), size=_SAMPLES)
    places = {k: model.domain.on_sites(v)[sites] for k, v in model.domain.places().items()}
    places["t"] = random.choice(habitat.times, _SAMPLES)
    sizes = habitat.reactions.scales.densities[among, None]
    common = sizes * 10 ** random.uniform(-4, 0, _SAMPLES) * random.random((len(among), _SAMPLES))
    states = np.repeat(ahead[:, None], _SAMPLES, axis=1)
    pulses = [Reactions(endless.pulse(index)) for index in range(len(model.pulses))]
    for reactions in (Reactions(endless), *pulses):
        states[among] = RARE * common
        rare = reactions.rates(states, places)[among] / RARE
        states[among] = common
        if (reactions.rates(states, places)[among] > rare + 1e-9 * abs(rare).max()).any():
            return True
    return False
