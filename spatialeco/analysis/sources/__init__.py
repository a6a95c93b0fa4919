"""Formulas and models that belong to one publication. General code does not import them."""
