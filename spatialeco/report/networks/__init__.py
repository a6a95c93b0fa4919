"""Figures and tables of a network of patches."""
