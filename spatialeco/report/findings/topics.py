"""The table of topics: how each key of the summary is put into words."""

import re

from spatialeco.report.findings import (
    abundance,
    attractors,
    equilibria,
    evolution,
    fronts,
    occupancy,
    patterns,
)
from spatialeco.report.findings.facts import Topic
from spatialeco.report.sources.holmes_wilson import findings as holmes_wilson
from spatialeco.report.sources.savill_hogeweg import findings as savill_hogeweg

_SAID_WITH_ANOTHER = Topic("", None)

# In the order of the findings. A key that is not here is shown by its numbers.
TOPICS = {
    "means": Topic("Populations", abundance.fates, essential=abundance.MOST_SINGLY),
    "totals": _SAID_WITH_ANOTHER,
    "habitat_means": _SAID_WITH_ANOTHER,
    "extinction": _SAID_WITH_ANOTHER,
    "individuals": _SAID_WITH_ANOTHER,
    "exclusion": Topic("Competition", savill_hogeweg.exclusion, ("proportions",), essential=4),
    "lattice.coexistence": Topic("Coexistence", holmes_wilson.coexistence, ("means",)),
    "theory.patch_model": Topic("Coexistence", holmes_wilson.patch_model),
    "spread": Topic("Spread", fronts.spread, ("arrival", "spread")),
    "front": Topic("Front", fronts.front, ("front",)),
    "chain_front": Topic("Front", fronts.chain_front, ("chain_front",)),
    "theory.front_speed": Topic("Front", fronts.front_speed, ("selected_front",)),
    "theory.spreading": Topic("Front", fronts.spreading),
    "theory.front_profile": Topic("Front", fronts.front_profile, ("front_profiles",)),
    "train": Topic("Wave train", fronts.train, ("front",)),
    "theory.wave_train": Topic("Wave train", fronts.wave_train, ("train_family",)),
    "theory.lambda_omega": Topic("Wave train", fronts.lambda_omega),
    "traits": Topic("Traits", evolution.traits, ("trait_time",)),
    "pattern": Topic("Pattern", patterns.pattern, ("pattern",)),
    "clusters": Topic("Clusters", patterns.clusters, ("clusters", "cluster_sizes")),
    "synchrony": Topic("Synchrony", patterns.synchrony, ("synchrony",)),
    "theory.turing": Topic("Pattern", patterns.turing, ("dispersion",)),
    "theory.floquet": Topic("Pattern", patterns.floquet, ("floquet",)),
    "waves": Topic("Waves", patterns.waves),
    "cores": Topic("Waves", patterns.cores, essential=0),
    "cycles": Topic("Cycles", patterns.cycles, ("cycle",)),
    "theory.hopf": Topic("Cycles", patterns.hopf),
    "theory.persistence": Topic(
        "Persistence", equilibria.persistence, ("persistence", "growth_sources")
    ),
    "theory.threshold": Topic("Threshold", equilibria.threshold, ("thresholds",)),
    "theory.thresholds": Topic("Threshold", equilibria.thresholds, ("thresholds",)),
    "theory.steady_state": Topic("Equilibria", equilibria.steady_state, ("steady_state",)),
    "theory.steady_family": Topic("Equilibria", equilibria.steady_family, ("steady_profiles",)),
    "theory.continuation": Topic("Equilibria", equilibria.continuation, ("continuation",)),
    "theory.equilibria": Topic("Equilibria", equilibria.equilibria),
    "theory.phase_plane": Topic("Equilibria", equilibria.phase_plane, ("phase_plane",)),
    "lattice.decline": Topic("Decline", occupancy.decline, ("lattice_decline",)),
    "lattice.decay": Topic("Decline", occupancy.decay, ("lattice_decay",)),
    "lattice.diversity": Topic("Diversity", occupancy.diversity, ("rank_abundance",)),
    "lattice.empty": Topic("Empty", occupancy.empty, essential=0),
    "lattice.approximations": _SAID_WITH_ANOTHER,
    "theory.mean_field": Topic("Theory", occupancy.mean_field, ("approximations",)),
    "theory.pair": Topic("Theory", occupancy.pair, ("approximations",)),
    "lattice.neighbourhoods": Topic("Neighbours", occupancy.neighbourhoods, essential=0),
    "lattice.trait": Topic("Evolution", evolution.heritable_trait, ("lattice_trait",)),
    "theory.pair_selection": Topic("Evolution", evolution.pair_selection, ("pair_selection",)),
    "theory.invasibility": Topic("Evolution", evolution.invasibility, ("invasibility",)),
    "theory.singular_diagram": Topic(
        "Evolution", evolution.singular_diagram, ("singular_diagram",)
    ),
    "theory.attractors": Topic("Attractors", attractors.attractors, ("attractors",)),
    "theory.bifurcation_diagram": Topic(
        "Attractors", attractors.bifurcation_diagram, ("bifurcation_diagram",)
    ),
    "theory.attractor_chart": Topic("Attractors", attractors.attractor_chart, ("attractor_chart",)),
    "theory.periodic_orbits": Topic("Attractors", attractors.periodic_orbits),
    "theory.synchronous_orbit": Topic("Synchrony", attractors.synchronous_orbit),
    "uniformity": Topic("Evenness", savill_hogeweg.uniformity, essential=0),
    "redistribution": Topic("Dispersal", savill_hogeweg.redistribution, essential=0),
    "posedness": Topic("Posedness", patterns.posedness, essential=0),
}

_CREDITS = savill_hogeweg.CREDITS | holmes_wilson.CREDITS | fronts.CREDITS


def credited(path: str) -> str:
    """A path of the summary; if it holds a paper's formula, with whose that is."""
    credit = next((text for pattern, text in _CREDITS.items() if re.match(pattern, path)), None)
    return f"{path} ({credit})" if credit else path
