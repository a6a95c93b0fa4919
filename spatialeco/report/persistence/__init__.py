"""Whether a population persists."""
