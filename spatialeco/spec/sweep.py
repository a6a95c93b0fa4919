"""Many runs from one spec."""

from spatialeco.spec.section import Section


class Sweep(Section):
    """The values to vary, and the number of replicates."""


class SweepAnalysis(Section):
    """The part of `analysis` that looks across a sweep's runs."""
