"""The table of theory entries, and running those that a spec asks for."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from spatialeco.model import Model
from spatialeco.numerics import Undefined
from spatialeco.numerics.progress import report, watching
from spatialeco.spec import Spec
from spatialeco.spec.chance import without_chance
from spatialeco.theory.entry import Entry
from spatialeco.theory.findings import Found


def entry_named(key: str) -> Entry:
    """The entry for a key under `theory`. Only the one that is asked for is imported."""
    match key:
        case "equilibria":
            from spatialeco.theory.equilibria.local import equilibria as entry
        case "phase_plane":
            from spatialeco.theory.equilibria.phase_plane import phase_plane as entry
        case "steady_state":
            from spatialeco.theory.equilibria.steady_state import steady_state as entry
        case "steady_family":
            from spatialeco.theory.equilibria.steady_state import steady_family as entry
        case "continuation":
            from spatialeco.theory.equilibria.continuation import continuation as entry
        case "persistence":
            from spatialeco.theory.persistence.growth import persistence as entry
        case "turing":
            from spatialeco.theory.patterns.turing import turing as entry
        case "floquet":
            from spatialeco.theory.patterns.floquet import floquet as entry
        case "hopf":
            from spatialeco.theory.oscillations.hopf import hopf as entry
        case "spreading":
            from spatialeco.theory.fronts.spreading import spreading as entry
        case "front_profile":
            from spatialeco.theory.fronts.profile import front_profile as entry
        case "front_speed":
            from spatialeco.theory.fronts.front_speed import front_speed as entry
        case "lambda_omega":
            from spatialeco.theory.wave_trains.lambda_omega import lambda_omega as entry
        case "wave_train":
            from spatialeco.theory.wave_trains.selection import wave_train as entry
        case "attractors":
            from spatialeco.theory.attractors.basins import attractors as entry
        case "bifurcation_diagram":
            from spatialeco.theory.attractors.diagrams import bifurcation_diagram as entry
        case "attractor_chart":
            from spatialeco.theory.attractors.diagrams import attractor_chart as entry
        case "periodic_orbits":
            from spatialeco.theory.attractors.periodic import periodic_orbits as entry
        case "synchronous_orbit":
            from spatialeco.theory.attractors.synchronous import synchronous_orbit as entry
        case "mean_field":
            from spatialeco.theory.occupancy.approximations import mean_field as entry
        case "pair":
            from spatialeco.theory.occupancy.approximations import pair as entry
        case "pair_selection":
            from spatialeco.theory.evolution.pair_selection import pair_selection as entry
        case "invasibility":
            from spatialeco.theory.evolution.invasibility import invasibility as entry
        case "singular_diagram":
            from spatialeco.theory.evolution.diagram import singular_diagram as entry
        case "threshold":
            from spatialeco.theory.thresholds.search import threshold as entry
        case "thresholds":
            from spatialeco.theory.thresholds.search import thresholds as entry
        case "patch_model":
            from spatialeco.theory.sources.holmes_wilson.criteria import patch_model as entry
        case _:
            raise KeyError(key)
    return entry


def compute(spec: Spec, key: str) -> Found:
    """One entry that the spec asks for, with chance left out. Raises `Undefined`."""
    spec = without_chance(spec)
    with spec.located():
        return entry_named(key)(Model(spec), spec.theory.asked()[key])


def predictions(
    spec: Spec, listener: Callable[[str, float], None] | None = None
) -> dict[str, Found | Undefined]:
    """Every entry that the spec asks for: its findings, or why it has none.

    listener: is told the path of the entry at work, and the share of it that is done.
    """
    entries: dict[str, Found | Undefined] = {}
    for key in spec.theory.asked():
        try:
            with watching(partial(listener, f"theory.{key}") if listener else None):
                report(0)
                entries[key] = compute(spec, key)
        except Undefined as why:
            entries[key] = why
    return entries
