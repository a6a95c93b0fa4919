"""Reaction-diffusion equations by finite differences on a cell-centred grid."""
