"""Cycles in time, and the waves that they make in space."""
