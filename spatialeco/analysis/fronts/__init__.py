"""Invasion fronts and their speeds."""
