"""Stochastic lattices: exact events in continuous time, or synchronous generations."""
