"""Numbers that follow from a model's equations, without a simulation."""

# Raise it when a correction moves a prediction. `run` then works out an earlier result's theory
# again, and keeps its simulation.
THEORY_VERSION = 3
