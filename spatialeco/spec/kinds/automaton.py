"""Stochastic lattices with one individual per site."""

import math
from typing import Self

from pydantic import Field, model_validator

from spatialeco import formula
from spatialeco.spec.analysis import Analysis, Period
from spatialeco.spec.errors import Mistake
from spatialeco.spec.fronts import PatchFrontAnalysis
from spatialeco.spec.kinds.automaton_hierarchy import Hierarchy, hierarchy
from spatialeco.spec.kinds.automaton_model import AutomatonModel
from spatialeco.spec.patches import is_network
from spatialeco.spec.record import Record
from spatialeco.spec.section import Section
from spatialeco.spec.simulation import SimulationSpec
from spatialeco.spec.space import Space
from spatialeco.spec.start import Start
from spatialeco.spec.theory.occupancy import LatticeTheory
from spatialeco.spec.theory.thresholds import Theory
from spatialeco.spec.values import Formula, Whole

_MAX_SITES = 2**31 - 1  # with the rim of the grid


class AutomatonSpace(Space):
    """A lattice of sites, each with 2, 4 or 8 neighbours."""

    neighbours: Whole | None = Field(None, description="4 (the default) or 8; in 1D, 2.")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.neighbours not in (None, *((2,), (4, 8))[len(self.size) - 1]):
            cause = "a 1D lattice has 2" if len(self.size) == 1 else "a 2D lattice has 4 or 8"
            raise Mistake("neighbours", f"{cause} neighbours, not {self.neighbours}")
        if math.prod(n + 2 for n in self.counts) > _MAX_SITES:
            raise Mistake("size", f"with its rim, it is over the limit of {_MAX_SITES:,} sites")
        return self


class AutomatonStart(Start):
    """Each density is the chance that a site starts with that population."""

    trait: Formula | None = Field(None, description="Each individual's trait at the start.")


class CoexistenceOptions(Section):
    """No options: the superior and the inferior species are read from the model."""


class DiversityOptions(Section):
    """No options: individuals are alike if their traits are equal."""


class AutomatonAnalysis(PatchFrontAnalysis, Analysis):
    """The measurements' options for an `automaton`."""

    decline: Period | None = Field(None, description="Fit a growth rate and a halving time.")
    decay: Period | None = Field(None, description="Fit a power of time, as at a critical point.")
    selection: Period | None = Field(None, description="When to average selection on the trait.")
    coexistence: CoexistenceOptions | None = Field(
        None, description="Find the birth rate at which a displaced global disperser persists."
    )
    diversity: DiversityOptions | None = Field(
        None, description="Count the trait's different values, as the species of a neutral model."
    )


class AutomatonTheory(LatticeTheory, Theory):
    """The theory entries of an `automaton`."""


class AutomatonSpec(SimulationSpec):
    """A spec of `kind: automaton`."""

    model: AutomatonModel
    space: AutomatonSpace | None = None
    start: AutomatonStart = Field({})  # type: ignore[assignment]
    theory: AutomatonTheory = Field({})  # type: ignore[assignment]
    analysis: AutomatonAnalysis = Field({})  # type: ignore[assignment]

    @classmethod
    def nested(cls, written: object, context: object) -> Self:
        """A network is refused before any mistake in the rules."""
        if isinstance(written, dict) and is_network(written.get("space")):
            advice = "use kind: ibm with a capacity of 1, or kind: cml with binomial()"
            raise Mistake("space", f"an automaton needs a lattice; on a network, {advice}")
        return super().nested(written, context)

    @property
    def discrete(self) -> bool:
        """True for synchronous updates."""
        return self.model.synchronous

    @property
    def counted(self) -> bool:
        """Sites hold whole individuals."""
        return True

    @property
    def cell_bytes(self) -> int:
        """One byte holds a site."""
        return 1

    @property
    def makes_waves(self) -> bool:
        """Single sites are too noisy to measure waves in."""
        return False

    @property
    def neighbours(self) -> int:
        """How many neighbours a site has."""
        return (self.space.neighbours or 2 * len(self.space.size)) if self.space else 4

    def hierarchy(self) -> Hierarchy:
        """Raises a `Mistake` with an empty path if the model is not of that form."""
        if (self.space and self.space.habitat) or self.has_gaps:
            raise Mistake((), "the criteria assume that every site is habitat")
        return hierarchy(self.model)

    def check(self) -> None:
        """Also check the rates, the trait and the measurements asked for."""
        if self.time and self.space is None:
            raise Mistake("space", "a lattice needs one, such as {size: [128, 128]}")
        self.model.check(self.places)
        super().check()
        self._check_trait()
        self._check_analysis()

    def _check_trait(self) -> None:
        trait, start = self.model.trait, self.start.trait
        if start and not trait:
            raise Mistake("start.trait", "the model has no 'trait'")
        if trait and self.time and not start:
            raise Mistake("start.trait", f"give the value of '{trait.name}' at the start")
        if start:
            self.model.check_formula(start, ("start", "trait"), self.places, formula.RANDOM)
            for label in set(formula.names(start.tree)) & self.model.definitions.keys():
                if formula.calls(self.model.definitions[label]) & formula.RANDOM.keys():
                    raise Mistake("start.trait", f"write the random draws of '{label}' out here")

    def _check_analysis(self) -> None:
        analysis = self.analysis
        analysis.check_front(self)
        for key in ("selection", "diversity"):
            if getattr(analysis, key) and not self.model.trait:
                raise Mistake(("analysis", key), "the model has no 'trait'")
        if analysis.decay and analysis.decay.from_ == 0:
            raise Mistake("analysis.decay.from", "must be above 0, for the logarithm of time")
        for key in ("decline", "decay", "selection"):
            period = getattr(analysis, key)
            if period and self.time and (period.from_ or 0) >= self.time.end:
                raise Mistake(("analysis", key, "from"), "must be before time.end")
        if analysis.coexistence:
            try:
                self.hierarchy()
            except Mistake as mistake:
                raise Mistake("analysis.coexistence", mistake.cause) from None

    def with_defaults(self) -> Self:
        """Also fix the neighbours, and record no probes unless they are asked for."""
        if self.space is None:
            return self
        update: dict[str, object] = {
            "space": self.space.model_copy(update={"neighbours": self.neighbours})
        }
        record = self.record or Record()
        if self.time and record.probes is None:  # one site only flickers between 0 and 1
            update["record"] = record.model_copy(update={"probes": False})
        return super(AutomatonSpec, self.model_copy(update=update)).with_defaults()
