"""Drivers: they hold the state, and take steps of a scheme at the size that they are told."""
