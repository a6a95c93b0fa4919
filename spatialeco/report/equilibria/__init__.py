"""Equilibria and steady states, alone and along a parameter."""
