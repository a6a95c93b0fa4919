"""Starting and measuring an invasion front."""

from spatialeco.spec.section import Section


class InvasionStart(Section):
    """A front between two equilibria."""


class FrontAnalysis(Section):
    """Options for measuring fronts and the trains behind them."""
