"""The mathematics of a spec, built once: equations, terms, the start, and the one linearisation."""

from spatialeco.model.equations import Equation, Model

__all__ = ["Equation", "Model"]
