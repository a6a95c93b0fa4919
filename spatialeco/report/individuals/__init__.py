"""Figures of individuals."""

FIGURES: list[str] = ["spatialeco.report.individuals.states:state_figures"]
