"""Formulas to numba source; the kernel cache; random numbers; vector maths."""
