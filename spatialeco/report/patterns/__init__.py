"""Spatial patterns, and the instability of uniform states."""
