"""Figures of the formulas of one paper each. General code does not import them."""
