"""The entry `equilibria`: the non-negative equilibria of the reactions, and their stability."""

from spatialeco.model import Model
from spatialeco.model.reactions import Reactions
from spatialeco.model.terms import UNIFORM_REACTIONS
from spatialeco.model.uniform_states import (
    Need,
    Source,
    UniformState,
    UniformStates,
    uniform_states,
)
from spatialeco.numerics import Undefined
from spatialeco.spec.kinds.pde import PdeSpec
from spatialeco.spec.theory.equilibria import EquilibriaOptions
from spatialeco.theory.entry import entry
from spatialeco.theory.findings import Findings


class Equilibrium(Findings):
    """One uniform steady state."""

    state: dict[str, float]
    eigenvalues: list[tuple[float, float]] | None  # by falling real part
    stable: bool | None
    type: str | None  # such as "saddle" or "unstable focus"
    isolated: bool  # false for one point of a line or surface of equilibria
    state_from: Source | None = None
    searched: tuple[float, float]  # the range of positive densities


@entry(list[Equilibrium], UNIFORM_REACTIONS)
def equilibria(model: Model[PdeSpec], options: EquilibriaOptions) -> list[Equilibrium]:
    """Every equilibrium that the search finds, sorted by state."""
    reactions = Reactions(model)
    search = uniform_states(reactions, Need.ALL, options.near, options.range)
    if not search.states:
        low, high = search.searched
        raise Undefined(f"none was found with densities of 0 or from {low:g} to {high:g}")
    return listed(reactions, search)


def listed(reactions: Reactions, search: UniformStates) -> list[Equilibrium]:
    """The states of a search as findings."""
    return [_described(reactions, state, search) for state in search]


def _described(reactions: Reactions, state: UniformState, search: UniformStates) -> Equilibrium:
    undefined = {}
    if state.eigenvalues is None:
        why = "the reactions have no derivative at this state"
        undefined = dict.fromkeys(("eigenvalues", "stable", "type"), why)
    elif state.stable is None:
        undefined["stable"] = "an eigenvalue has real part 0, so linearisation cannot tell"
    return Equilibrium(
        state=reactions.named(state.densities),
        eigenvalues=[(z.real, z.imag) for z in state.eigenvalues] if state.eigenvalues else None,
        stable=state.stable,
        type=_type(state.signs, state.eigenvalues[0].imag != 0) if state.eigenvalues else None,
        isolated=state.isolated,
        state_from=state.source,
        searched=search.searched,
        undefined=undefined,
        warnings=state.warnings + search.warnings * (state is search.states[0]),
    )


def _type(signs: tuple[int, ...], spirals: bool) -> str:
    if not all(signs):
        return "non-hyperbolic"
    if max(signs) != min(signs):
        return "saddle focus" if spirals else "saddle"
    return f"{'stable' if signs[0] < 0 else 'unstable'} {'focus' if spirals else 'node'}"
