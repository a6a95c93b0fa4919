"""The table of measurements, and making those that apply."""

from spatialeco.analysis.abundance.individuals import measure_individuals
from spatialeco.analysis.abundance.means import measure_means
from spatialeco.analysis.abundance.totals import measure_habitat_means, measure_totals
from spatialeco.analysis.competition.redistribution import measure_redistribution
from spatialeco.analysis.evolution.trait_axis import measure_traits
from spatialeco.analysis.fronts.chain import measure_chain_front
from spatialeco.analysis.fronts.front import measure_front
from spatialeco.analysis.fronts.lattice import measure_lattice_front
from spatialeco.analysis.measurement import Measurement
from spatialeco.analysis.occupancy.measure import lattice_of
from spatialeco.analysis.oscillations.cycles import measure_cycles
from spatialeco.analysis.oscillations.synchrony import measure_synchrony
from spatialeco.analysis.oscillations.waves import measure_waves
from spatialeco.analysis.patterns.clusters import measure_clusters
from spatialeco.analysis.patterns.modes import measure_pattern
from spatialeco.analysis.patterns.posedness import measure_posedness
from spatialeco.analysis.persistence.extinction import measure_extinction
from spatialeco.analysis.sources.savill_hogeweg.cores import measure_cores
from spatialeco.analysis.sources.savill_hogeweg.exclusion import measure_exclusion
from spatialeco.analysis.sources.savill_hogeweg.uniformity import measure_uniformity
from spatialeco.analysis.spread.measure import measure_spread
from spatialeco.analysis.study import Study
from spatialeco.analysis.wave_trains.train import measure_train
from spatialeco.numerics import Undefined
from spatialeco.numerics.progress import part
from spatialeco.theory.findings import reasons_for


def _of_automata() -> tuple[Measurement, ...]:
    """Imported only for an automaton, since they bring its theory with them."""
    from spatialeco.analysis.evolution.heritable_trait import measure_trait
    from spatialeco.analysis.occupancy.diversity import measure_diversity
    from spatialeco.analysis.occupancy.neighbourhoods import measure_neighbourhoods
    from spatialeco.analysis.occupancy.series import (
        measure_approximations,
        measure_decay,
        measure_decline,
        measure_empty,
    )
    from spatialeco.analysis.sources.holmes_wilson.coexistence import measure_coexistence

    return (
        measure_approximations,
        measure_decline,
        measure_decay,
        measure_coexistence,
        measure_trait,
        measure_neighbourhoods,
        measure_empty,
        measure_diversity,
    )


# In the order of the summary. Each can read those before it with `study.found`.
MEASUREMENTS = (
    measure_means,
    measure_totals,
    measure_habitat_means,
    measure_spread,
    measure_extinction,
    measure_waves,
    measure_exclusion,
    measure_redistribution,
    measure_cores,
    measure_uniformity,
    measure_individuals,
    lattice_of(_of_automata),
    measure_lattice_front,
    measure_front,
    measure_train,
    measure_pattern,
    measure_clusters,
    measure_chain_front,
    measure_traits,
    measure_cycles,
    measure_synchrony,
    measure_posedness,
)


def measure(study: Study) -> dict[str, str]:
    """Fill in `study.theory` and `study.measured`. Returns why other entries are undefined."""
    undefined = {}
    if stored := study.result.trees("theory"):
        from spatialeco.theory.stored import decode

        for entry, predicted in decode(stored, study.result.format_version).items():
            if isinstance(predicted, Undefined):
                undefined[f"theory.{entry}"] = str(predicted)
            else:
                study.theory[entry] = predicted
    if study.spec.simulates and study.track("means") is None:
        undefined["means"] = "the run has not reached time 0"
    elif study.spec.simulates:
        for index, measurement in enumerate(MEASUREMENTS):
            with part(index, len(MEASUREMENTS)), reasons_for(undefined, measurement.key):
                if (findings := measurement(study)) is not None:
                    study.measured[measurement.key] = findings
        if "habitat_means" in study.measured:  # these lead, since `means` counts the sea too
            order = ("totals", "habitat_means", *study.measured)
            study.measured = {key: study.measured[key] for key in order}
    return undefined
