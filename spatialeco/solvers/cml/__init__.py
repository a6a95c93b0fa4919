"""Coupled map lattices: densities on patches, in generations of dispersal and growth."""
