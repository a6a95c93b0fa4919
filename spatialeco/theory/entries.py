"""The table of theory entries, and running those that a spec asks for."""

from collections.abc import Mapping
from typing import Any

from pydantic import TypeAdapter

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.spec import Spec
from spatialeco.theory.entry import Entry
from spatialeco.theory.findings import Found, plain


def entry_named(key: str) -> Entry:
    """The entry for a key under `theory`. Only the one that is asked for is imported."""
    match key:
        case "equilibria":
            from spatialeco.theory.equilibria.local import equilibria as found
        case "phase_plane":
            from spatialeco.theory.equilibria.phase_plane import phase_plane as found
        case "steady_state":
            from spatialeco.theory.equilibria.steady_state import steady_state as found
        case "steady_family":
            from spatialeco.theory.equilibria.steady_state import steady_family as found
        case "continuation":
            from spatialeco.theory.equilibria.continuation import continuation as found
        case "persistence":
            from spatialeco.theory.persistence.growth import persistence as found
        case "turing":
            from spatialeco.theory.patterns.turing import turing as found
        case "floquet":
            from spatialeco.theory.patterns.floquet import floquet as found
        case "hopf":
            from spatialeco.theory.oscillations.hopf import hopf as found
        case "spreading":
            from spatialeco.theory.fronts.spreading import spreading as found
        case "front_profile":
            from spatialeco.theory.fronts.profile import front_profile as found
        case "lambda_omega":
            from spatialeco.theory.wave_trains.lambda_omega import lambda_omega as found
        case "wave_train":
            from spatialeco.theory.wave_trains.selection import wave_train as found
        case "attractors":
            from spatialeco.theory.attractors.basins import attractors as found
        case "bifurcation_diagram":
            from spatialeco.theory.attractors.diagrams import bifurcation_diagram as found
        case "attractor_chart":
            from spatialeco.theory.attractors.diagrams import attractor_chart as found
        case "periodic_orbits":
            from spatialeco.theory.attractors.periodic import periodic_orbits as found
        case "synchronous_orbit":
            from spatialeco.theory.attractors.synchronous import synchronous_orbit as found
        case "mean_field":
            from spatialeco.theory.occupancy.approximations import mean_field as found
        case "pair":
            from spatialeco.theory.occupancy.approximations import pair as found
        case "pair_selection":
            from spatialeco.theory.evolution.pair_selection import pair_selection as found
        case "invasibility":
            from spatialeco.theory.evolution.invasibility import invasibility as found
        case "singular_diagram":
            from spatialeco.theory.evolution.diagram import singular_diagram as found
        case "threshold":
            from spatialeco.theory.thresholds.search import threshold as found
        case "thresholds":
            from spatialeco.theory.thresholds.search import thresholds as found
        case "patch_model":
            from spatialeco.theory.sources.holmes_wilson.criteria import patch_model as found
        case _:
            raise KeyError(key)
    return found


def compute(spec: Spec, key: str) -> Found:
    """One entry that the spec asks for. Raises `Undefined`."""
    with spec.located():
        return entry_named(key)(Model(spec), spec.theory.asked()[key])


def predictions(spec: Spec) -> dict[str, Any]:
    """Every entry that the spec asks for, as plain data for the result file."""
    found = {}
    for key in spec.theory.asked():
        try:
            found[key] = plain(compute(spec, key))
        except Undefined as why:
            found[key] = str(why)
    return found


def restored(stored: Mapping[str, Any]) -> dict[str, Any]:
    """`predictions` as typed objects again, with an `Undefined` for each that had no value."""
    return {
        key: Undefined(tree)
        if isinstance(tree, str)
        else TypeAdapter(entry_named(key).returns).validate_python(tree)  # type: ignore[arg-type]
        for key, tree in stored.items()
    }
